"""The answers of implicit and scikit-learn on ML-100K, and a tiny sentence encoder."""

import json
import sys
from pathlib import Path

import numpy as np

job = json.load(sys.stdin)


def films():
    lines = Path(job["items"]).read_text(encoding="latin-1").splitlines()
    return [line.split("|")[1] for line in lines]


def neighbours():
    """Item 50's ten highest similarities, with ratings as weights."""
    import scipy.sparse as sp
    from implicit import nearest_neighbours as peer

    users, items, ratings, _ = np.loadtxt(job["ratings"], dtype=int).T
    matrix = sp.csr_matrix((ratings.astype(float), (users - 1, items - 1)))
    kinds = {"cosine": "Cosine", "tfidf": "TFIDF", "bm25": "BM25"}
    found = {}
    for name, kind in kinds.items():
        model = getattr(peer, kind + "Recommender")(K=200)
        model.fit(matrix, show_progress=False)
        row = model.similarity[49].toarray()[0]
        found[name] = {str(i + 1): row[i] for i in np.argsort(-row)[:11] if i != 49}
    return found


def tfidf():
    """The cosines of item 50's title with all others."""
    from sklearn.feature_extraction.text import TfidfVectorizer

    vectors = TfidfVectorizer(ngram_range=(1, 2)).fit_transform(films())
    cosines = (vectors @ vectors[49].T).toarray()[:, 0]
    return {str(i + 1): cosine for i, cosine in enumerate(cosines) if cosine > 0 and i != 49}


def pca():
    from sklearn.decomposition import PCA

    fitted = PCA(5, svd_solver="full")
    first = fitted.fit_transform(np.array(job["values"]).reshape(-1, job["dimensions"]))[0]
    return {"explained": fitted.explained_variance_ratio_.tolist(), "first": abs(first).tolist()}


def encoder():
    """Writes an encoder that looks tokens up in a table, and returns the texts' pooled vectors."""
    import onnx
    from onnx import TensorProto, helper, numpy_helper

    words = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "green", "black", "tea", "##pot", "spade"]
    vocabulary = {word: code for code, word in enumerate(words)}
    table = np.random.default_rng(0).normal(size=(len(words), 8)).astype(np.float32)
    inputs = ["input_ids", "attention_mask", "token_type_ids"]
    graph = helper.make_graph(
        [helper.make_node("Gather", ["table", "input_ids"], ["hidden"])],
        "encoder",
        [helper.make_tensor_value_info(name, TensorProto.INT64, ["b", "t"]) for name in inputs],
        [helper.make_tensor_value_info("hidden", TensorProto.FLOAT, ["b", "t", 8])],
        [numpy_helper.from_array(table, "table")],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    onnx.save(model, Path(job["folder"], "model.onnx"))
    tokenizer = {
        "added_tokens": [],
        "normalizer": {"type": "Lowercase"},
        "pre_tokenizer": {"type": "BertPreTokenizer"},
        "post_processor": {"type": "BertProcessing", "cls": ["[CLS]", 2], "sep": ["[SEP]", 3]},
        "decoder": None,
        "model": {
            "type": "WordPiece",
            "unk_token": "[UNK]",
            "continuing_subword_prefix": "##",
            "vocab": vocabulary,
        },
    }
    Path(job["folder"], "tokenizer.json").write_text(json.dumps(tokenizer))
    means = [table[[vocabulary[w] for w in ["[CLS]", *t, "[SEP]"]]].mean(0) for t in job["tokens"]]
    return [(mean / np.linalg.norm(mean)).tolist() for mean in means]


print(json.dumps(globals()[job["ask"]]()))

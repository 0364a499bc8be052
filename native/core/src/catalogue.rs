//! The list of algorithms. Their parameters are described in TypeScript.

use crate::algorithm::Algorithm;
use crate::mining::recommend as mined;
use crate::recommenders::{
    als, bpr, composite, content, ease, fm, fpmc, graph_filter, graph_walk, item2vec, knn,
    lightgcn, nmf, popularity, repurchase, session_knn, svd, tifu_knn, transformer,
};
use crate::{Error, Result};

const ALGORITHMS: &[Algorithm] = &[
    popularity::POPULARITY,
    repurchase::REPURCHASE,
    tifu_knn::TIFU_KNN,
    als::ALS,
    als::EALS,
    ease::EASE,
    ease::SPARSE_EASE,
    graph_filter::GRAPH_FILTER,
    session_knn::SESSION_KNN,
    knn::ITEM_KNN,
    knn::USER_KNN,
    knn::RP3BETA,
    graph_walk::GRAPH_WALK,
    bpr::BPR,
    svd::SVD,
    nmf::NMF,
    lightgcn::LIGHTGCN,
    fm::FM,
    fpmc::FPMC,
    transformer::SASREC,
    transformer::BERT4REC,
    item2vec::ITEM2VEC,
    content::CONTENT,
    composite::ENSEMBLE,
    composite::PIPELINE,
    composite::HYBRID,
    composite::FUSION,
    composite::RANKER,
    mined::RULES,
    mined::TOP_RULES,
    mined::UTILITY,
    mined::SEQUENCES,
];

pub fn algorithm(name: &str) -> Result<&'static Algorithm> {
    ALGORITHMS.iter().find(|algorithm| algorithm.name == name).ok_or_else(|| {
        Error::input(format!("This release has no algorithm named \"{name}\". Upgrade Tunery."))
    })
}

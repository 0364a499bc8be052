//! TF-IDF vectors of texts, by scikit-learn's conventions: lower-case words of two or more
//! characters, smoothed idf, unit length.

use rustc_hash::FxHashMap;

use crate::math::Csr;
use crate::math::simd::normalize;
use crate::strings::Strings;

/// Scripts written without spaces, where each character has to stand for a word.
fn is_ideograph(c: char) -> bool {
    matches!(c, '\u{3040}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}')
}

fn terms(text: &str, longest: usize) -> Vec<String> {
    let mut spaced = String::with_capacity(text.len());
    for c in text.to_lowercase().chars() {
        if is_ideograph(c) { spaced.extend([' ', c, ' ']) } else { spaced.push(c) }
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words: Vec<&str> =
        words.filter(|word| word.chars().count() > 1 || word.starts_with(is_ideograph)).collect();
    (1..=longest).flat_map(|n| words.windows(n).map(|gram| gram.join(" "))).collect()
}

/// Each text's terms, sorted.
fn documents(texts: &Strings, longest: usize) -> Vec<Vec<String>> {
    let mut documents: Vec<Vec<String>> = texts.iter().map(|text| terms(text, longest)).collect();
    documents.iter_mut().for_each(|terms| terms.sort_unstable());
    documents
}

pub struct Vocabulary {
    /// Each term's column and idf.
    columns: FxHashMap<String, (u32, f32)>,
    longest: usize,
}

impl Vocabulary {
    /// The `features` most frequent terms of the texts that `counts` accepts, and a row per text.
    pub fn learn(
        texts: &Strings,
        counts: impl Fn(usize) -> bool,
        features: usize,
        longest: usize,
    ) -> (Self, Csr) {
        let documents = documents(texts, longest);
        // Each term's occurrences, and the documents that have it.
        let mut totals: FxHashMap<&str, (usize, usize)> = FxHashMap::default();
        let counted = || documents.iter().enumerate().filter(|(at, _)| counts(*at));
        for same in counted().flat_map(|(_, terms)| terms.chunk_by(|a, b| a == b)) {
            let total = totals.entry(&same[0]).or_default();
            *total = (total.0 + same.len(), total.1 + 1);
        }
        let mut kept: Vec<_> = totals.into_iter().collect();
        kept.sort_unstable_by_key(|&(term, (occurrences, _))| {
            (std::cmp::Reverse(occurrences), term)
        });
        kept.truncate(features);
        let n = counted().count() as f32;
        let idf = |having: usize| ((1.0 + n) / (1.0 + having as f32)).ln() + 1.0;
        let columns = (0..).zip(kept).map(|(at, (term, total))| (term.into(), (at, idf(total.1))));
        let vocabulary = Self { columns: columns.collect(), longest };
        let vectors = vocabulary.rows(&documents);
        (vocabulary, vectors)
    }

    /// A row per text.
    pub fn vectors(&self, texts: &Strings) -> Csr {
        self.rows(&documents(texts, self.longest))
    }

    fn rows(&self, documents: &[Vec<String>]) -> Csr {
        let mut vectors = Csr::new(self.columns.len());
        for (row, terms) in documents.iter().enumerate() {
            for &(column, idf) in terms.iter().filter_map(|term| self.columns.get(term)) {
                vectors.accumulate(column, idf);
            }
            vectors.end_row();
            normalize(vectors.row_mut(row).1);
        }
        vectors
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn splits_words_and_ideographs() {
        assert_eq!(super::terms("A Crème brûlée!", 2), ["crème", "brûlée", "crème brûlée"]);
        assert_eq!(super::terms("緑茶", 2), ["緑", "茶", "緑 茶"]);
    }
}

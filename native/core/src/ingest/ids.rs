//! Cleans a column's distinct IDs, so that the cost does not grow with the rows.

use std::borrow::Cow;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::interner::Interner;
use crate::events::{Column, MISSING};
use crate::strings::Strings;

/// How R, pandas, spreadsheets and databases write an empty cell.
const NULL_WORDS: [&str; 8] = ["na", "n/a", "#n/a", "nan", "null", "none", "<na>", "\\n"];

/// Trims, unwraps a spreadsheet's `="007"`, and composes Unicode (NFC).
pub fn tidy(id: &str) -> Cow<'_, str> {
    let id = id.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    let id = id.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(id);
    if id.is_ascii() { Cow::Borrowed(id) } else { Cow::Owned(id.nfc().collect()) }
}

fn digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `17850` for `17850` or `17850.0`.
fn whole_part(id: &str) -> Option<&str> {
    let whole = id.strip_suffix(".0").or_else(|| id.strip_suffix(",0")).unwrap_or(id);
    let whole = id.strip_suffix(".00").or_else(|| id.strip_suffix(",00")).unwrap_or(whole);
    digits(whole.strip_prefix('-').unwrap_or(whole)).then_some(whole)
}

fn is_null_word(id: &str) -> bool {
    NULL_WORDS.iter().any(|word| word.eq_ignore_ascii_case(id))
}

/// Like `1.23457E+11`: a spreadsheet has rounded a long number.
fn is_rounded(id: &str) -> bool {
    id.split_once("E+").is_some_and(|(mantissa, power)| {
        digits(power)
            && mantissa.split_once(['.', ',']).is_some_and(|(a, b)| digits(a) && digits(b))
    })
}

/// What cleaning found that the user should hear of.
#[derive(Default)]
pub struct Findings {
    pub null_word: Option<String>,
    pub rounded: Option<String>,
}

/// With `null_words`, `NA` and its like are empty cells if every other ID is a number.
pub fn clean(mut codes: Vec<u32>, raw: Strings, null_words: bool) -> (Column, Findings) {
    let mut findings = Findings::default();
    if raw.iter().all(digits) {
        return (Column { codes, names: Arc::new(raw) }, findings);
    }
    let tidied = || raw.iter().map(tidy);
    let numeric = tidied()
        .all(|id| id.is_empty() || is_null_word(&id) || whole_part(&id).is_some())
        && tidied().any(|id| whole_part(&id).is_some());
    findings.rounded = raw.iter().find(|id| is_rounded(id)).map(String::from);
    if !numeric && raw.iter().all(|id| !id.is_empty() && tidy(id) == id) {
        return (Column { codes, names: Arc::new(raw) }, findings);
    }
    let mut names = Interner::default();
    let recode = |id: Cow<str>| {
        if numeric && null_words && is_null_word(&id) {
            findings.null_word = Some(id.into_owned());
            return MISSING;
        }
        let id = whole_part(&id).filter(|_| numeric).unwrap_or(&id);
        if id.is_empty() { MISSING } else { names.text(id.as_bytes()) }
    };
    let new: Vec<u32> = tidied().map(recode).collect();
    codes.iter_mut().filter(|code| **code != MISSING).for_each(|code| *code = new[*code as usize]);
    (Column { codes, names: Arc::new(names.into_names()) }, findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cleaned(ids: &[&str], null_words: bool) -> Vec<String> {
        let (column, _) = clean((0..ids.len() as u32).collect(), ids.iter().collect(), null_words);
        let name = |&code: &u32| if code == MISSING { "" } else { column.names.get(code) }.into();
        column.codes.iter().map(name).collect()
    }

    #[test]
    fn drops_a_point_zero_only_from_a_column_of_whole_numbers() {
        assert_eq!(cleaned(&["17850.0", " 17850", "007"], false), ["17850", "17850", "007"]);
        assert_eq!(cleaned(&["1.0", "1.5", "1"], false), ["1.0", "1.5", "1"]);
    }

    #[test]
    fn na_is_empty_only_among_numbers() {
        assert_eq!(cleaned(&["NA", "12"], true), ["", "12"]);
        assert_eq!(cleaned(&["NA", "12"], false), ["NA", "12"]);
        assert_eq!(cleaned(&["NA", "EU"], true), ["NA", "EU"]);
    }

    #[test]
    fn composes_and_trims() {
        assert_eq!(cleaned(&["cafe\u{301}\u{a0}", "café", " "], false), ["café", "café", ""]);
    }
}

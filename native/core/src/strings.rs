//! A packed list of strings: the IDs behind codes, or a text per item.

use std::sync::OnceLock;

use crate::Result;
use crate::container::{Reader, Writer};

#[derive(Clone, Debug, Default)]
pub struct Strings {
    text: String,
    ends: Vec<u64>,
    /// Codes in the order of their strings, built at the first look-up.
    sorted: OnceLock<Vec<u32>>,
}

impl Strings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn push(&mut self, string: &str) {
        self.text.push_str(string);
        self.ends.push(self.text.len() as u64);
        self.sorted.take();
    }

    pub fn get(&self, code: u32) -> &str {
        let start = code.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start as usize..self.ends[code as usize] as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len() as u32).map(|code| self.get(code))
    }

    pub fn find(&self, string: &str) -> Option<u32> {
        let sorted = self.sorted.get_or_init(|| {
            let mut codes: Vec<u32> = (0..self.len() as u32).collect();
            codes.sort_unstable_by_key(|&code| self.get(code));
            codes
        });
        sorted.binary_search_by_key(&string, |&code| self.get(code)).ok().map(|at| sorted[at])
    }

    /// The strings at `codes`, in that order.
    pub fn select(&self, codes: &[u32]) -> Self {
        codes.iter().map(|&code| self.get(code)).collect()
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + 8 * self.len()
    }

    pub fn write<'a>(&'a self, name: &str, writer: &mut Writer<'a>) {
        writer.vector(&format!("{name}.text"), self.text.as_bytes());
        writer.vector(&format!("{name}.ends"), &self.ends);
    }

    pub fn read(name: &str, reader: &Reader) -> Result<Self> {
        Self::read_optional(name, reader)?.ok_or_else(|| reader.invalid(name))
    }

    pub fn read_optional(name: &str, reader: &Reader) -> Result<Option<Self>> {
        let Some(text) = reader.optional(&format!("{name}.text"))? else { return Ok(None) };
        let text = String::from_utf8(text).map_err(|_| reader.invalid(name))?;
        let ends: Vec<u64> = reader.vector(&format!("{name}.ends"))?;
        let whole = ends.iter().all(|&end| text.is_char_boundary(end as usize));
        reader.check(whole && ends.is_sorted(), name)?;
        Ok(Some(Self { text, ends, sorted: OnceLock::new() }))
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(strings: I) -> Self {
        let mut all = Self::default();
        strings.into_iter().for_each(|string| all.push(string.as_ref()));
        all
    }
}

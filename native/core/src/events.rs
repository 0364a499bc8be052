//! The event table: one row per sale, click or rating, as columns of codes and numbers.

mod signal;

use std::sync::Arc;

use sha2::{Digest, Sha256};

pub use signal::{Signal, Stage};

use crate::container::{Reader, Writer};
use crate::strings::Strings;
use crate::{Error, Result, require};

/// The code of an empty cell. In columns of numbers it is NaN.
pub const MISSING: u32 = u32::MAX;

const KIND: &str = "dataset";
/// Version 2 adds signals, revenue and the catalog. A table with none is written as 1, and keeps its hash.
const VERSION: u32 = 2;

/// A dictionary-encoded column.
#[derive(Clone, Debug, Default)]
pub struct Column {
    pub codes: Vec<u32>,
    pub names: Arc<Strings>,
}

impl Column {
    /// Renumbers codes by first appearance and drops unused names. Returns each new code's old one.
    fn renumber(&mut self) -> Vec<u32> {
        let mut new = vec![MISSING; self.names.len()];
        let mut old = Vec::new();
        for code in self.codes.iter_mut().filter(|code| **code != MISSING) {
            if new[*code as usize] == MISSING {
                new[*code as usize] = old.len() as u32;
                old.push(*code);
            }
            *code = new[*code as usize];
        }
        if old.len() < new.len() || !old.is_sorted() {
            self.names = Arc::new(self.names.select(&old));
        }
        old
    }

    /// These rows, without unused names. Codes keep their order, which breaks ties in rankings.
    fn select(&self, rows: &[u32]) -> (Self, Vec<u32>) {
        let mut codes = gather(&self.codes, rows);
        let mut new = vec![MISSING; self.names.len()];
        codes.iter().filter(|&&code| code != MISSING).for_each(|&code| new[code as usize] = 0);
        let old: Vec<u32> = (0..new.len() as u32).filter(|&c| new[c as usize] == 0).collect();
        old.iter().zip(0..).for_each(|(&code, next)| new[code as usize] = next);
        codes.iter_mut().filter(|c| **c != MISSING).for_each(|code| *code = new[*code as usize]);
        (Self { codes, names: Arc::new(self.names.select(&old)) }, old)
    }

    fn write<'a>(&'a self, name: &str, writer: &mut Writer<'a>) {
        writer.vector(name, &self.codes);
        self.names.write(name, writer);
    }

    fn read(name: &str, reader: &Reader) -> Result<Option<Self>> {
        let Some(codes) = reader.optional(name)? else { return Ok(None) };
        Ok(Some(Self { codes, names: Arc::new(Strings::read(name, reader)?) }))
    }
}

fn gather<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| values[row as usize]).collect()
}

/// What is known of each item, by item code. An empty string or a zero vector means nothing.
#[derive(Clone, Debug, Default)]
pub struct ItemInfo {
    pub labels: Option<Arc<Strings>>,
    pub text: Option<Arc<Strings>>,
    /// Row-major, items × dimensions.
    pub embeddings: Option<Arc<Vec<f32>>>,
    /// The catalog in its own stored form, which is only carried here. It may name other items.
    pub catalog: Option<Arc<Vec<u8>>>,
}

impl ItemInfo {
    fn select(&self, items: usize, codes: &[u32]) -> Self {
        let strings = |all: &Arc<Strings>| Arc::new(all.select(codes));
        let vectors = |all: &Arc<Vec<f32>>| {
            let width = all.len() / items.max(1);
            let rows = codes.iter().flat_map(|&code| &all[code as usize * width..][..width]);
            Arc::new(rows.copied().collect())
        };
        Self {
            labels: self.labels.as_ref().map(strings),
            text: self.text.as_ref().map(strings),
            embeddings: self.embeddings.as_ref().map(vectors),
            catalog: self.catalog.clone(),
        }
    }
}

/// Rows are in file order. Every row has an item; any other cell may be empty.
#[derive(Clone, Debug, Default)]
pub struct Events {
    pub item: Column,
    pub user: Option<Column>,
    pub basket: Option<Column>,
    /// Seconds since 1970, or any number that orders events.
    pub time: Option<Vec<f64>>,
    pub value: Option<Vec<f32>>,
    pub utility: Option<Vec<f64>>,
    /// The money that a row brought in, where that is not its utility.
    pub revenue: Option<Vec<f64>>,
    /// A `Signal` for each row; `None` if all are plain. Read it through `signal`.
    pub signals: Option<Vec<u8>>,
    /// Named categorical columns, for factorization machines and grouped mining.
    pub context: Vec<(String, Column)>,
    pub info: ItemInfo,
}

impl Events {
    pub fn rows(&self) -> usize {
        self.item.codes.len()
    }

    pub fn items(&self) -> usize {
        self.item.names.len()
    }

    #[inline]
    pub fn signal(&self, row: u32) -> Signal {
        self.signals.as_ref().map_or(Signal::PLAIN, |all| Signal(all[row as usize]))
    }

    /// Whether its value is 0 or less, other than by a return.
    pub fn is_labelled_negative(&self, row: u32) -> bool {
        self.value.as_ref().is_some_and(|values| values[row as usize] <= 0.0)
            && self.signal(row).stage() != Stage::Returned
    }

    /// The rows that miners and reports count, or `None` if that is all of them. With `sales`, a
    /// table that has purchases gives only those.
    pub fn in_baskets(&self, sales: bool) -> Option<Self> {
        let signals = || self.signals.iter().flatten().map(|&signal| Signal(signal));
        let sold = |signal: Signal| matches!(signal.stage(), Stage::Purchase | Stage::Returned);
        let sales = sales && signals().any(|signal| signal.is_in_basket() && sold(signal));
        let counts = |signal: Signal| signal.is_in_basket() && (!sales || sold(signal));
        let rows = (0..).zip(signals()).filter(|row| counts(row.1)).map(|row| row.0);
        (!signals().all(counts)).then(|| self.select(&rows.collect::<Vec<_>>()))
    }

    /// The user column; without one, baskets play that role.
    pub fn users(&self) -> Result<&Column> {
        self.user.as_ref().or(self.basket.as_ref()).ok_or_else(no_owner)
    }

    /// The basket column; without one, users play that role.
    pub fn baskets(&self) -> Result<&Column> {
        self.basket.as_ref().or(self.user.as_ref()).ok_or_else(no_owner)
    }

    fn columns(&self) -> impl Iterator<Item = &Column> {
        let context = self.context.iter().map(|(_, column)| column);
        [&self.item].into_iter().chain(&self.user).chain(&self.basket).chain(context)
    }

    /// Checks the table and numbers every dictionary by first appearance.
    pub fn normalized(mut self) -> Result<Self> {
        self.validate()?;
        let items = self.items();
        self.info = self.info.select(items, &self.item.renumber());
        let context = self.context.iter_mut().map(|(_, column)| column);
        for column in self.user.iter_mut().chain(&mut self.basket).chain(context) {
            column.renumber();
        }
        Ok(self)
    }

    pub fn validate(&self) -> Result<()> {
        let (rows, items) = (self.rows(), self.items());
        require!(rows < MISSING as usize, "A dataset holds at most {} rows.", MISSING - 1);
        let numbers = self.time.iter().chain(&self.utility).chain(&self.revenue).map(Vec::len);
        let numbers = numbers.chain(self.signals.iter().map(Vec::len));
        let mut lengths = (self.columns().map(|column| column.codes.len()))
            .chain(numbers.chain(self.value.iter().map(Vec::len)));
        require!(lengths.all(|length| length == rows), "The columns differ in length.");
        require!(!self.item.codes.contains(&MISSING), "Every row needs an item.");
        let known = self.signals.iter().flatten().all(|&signal| Signal(signal).is_valid());
        require!(known, "A row has a kind of event that this release does not know.");
        for Column { codes, names } in self.columns() {
            let named = codes.iter().all(|&code| code == MISSING || (code as usize) < names.len());
            require!(named, "A column holds a code that its dictionary lacks.");
        }
        let mut texts = self.info.labels.iter().chain(&self.info.text);
        require!(texts.all(|texts| texts.len() == items), "Give one label or text per item.");
        let sound = |all: &[f32]| {
            all.len().is_multiple_of(items) && all.iter().all(|number| number.is_finite())
        };
        require!(
            self.info.embeddings.iter().all(|all| sound(all)),
            "Give every item an embedding of the same length, with finite numbers only."
        );
        Ok(())
    }

    /// A table of these rows. IDs that no longer occur are dropped.
    pub fn select(&self, rows: &[u32]) -> Self {
        let (item, kept) = self.item.select(rows);
        let column = |column: &Column| column.select(rows).0;
        Self {
            item,
            user: self.user.as_ref().map(column),
            basket: self.basket.as_ref().map(column),
            time: self.time.as_ref().map(|time| gather(time, rows)),
            value: self.value.as_ref().map(|value| gather(value, rows)),
            utility: self.utility.as_ref().map(|utility| gather(utility, rows)),
            revenue: self.revenue.as_ref().map(|revenue| gather(revenue, rows)),
            signals: self.signals.as_ref().map(|signals| gather(signals, rows)),
            context: self.context.iter().map(|(name, all)| (name.clone(), column(all))).collect(),
            info: self.info.select(self.items(), &kept),
        }
    }

    pub fn bytes(&self) -> usize {
        self.writer().tensors().map(|(_, bytes)| bytes.len()).sum()
    }

    fn writer(&self) -> Writer<'_> {
        let plain = self.signals.is_none() && self.revenue.is_none() && self.info.catalog.is_none();
        let mut writer = Writer::new(KIND, if plain { 1 } else { VERSION });
        self.item.write("item", &mut writer);
        self.user.iter().for_each(|column| column.write("user", &mut writer));
        self.basket.iter().for_each(|column| column.write("basket", &mut writer));
        self.time.iter().for_each(|time| writer.vector("time", time));
        self.value.iter().for_each(|value| writer.vector("value", value));
        self.utility.iter().for_each(|utility| writer.vector("utility", utility));
        self.revenue.iter().for_each(|revenue| writer.vector("revenue", revenue));
        self.signals.iter().for_each(|signals| writer.vector("signals", signals));
        writer.meta("context", self.context.iter().map(|(name, _)| name).collect::<Vec<_>>());
        for (index, (_, column)) in self.context.iter().enumerate() {
            column.write(&format!("context.{index}"), &mut writer);
        }
        self.info.labels.iter().for_each(|labels| labels.write("labels", &mut writer));
        self.info.text.iter().for_each(|text| text.write("text", &mut writer));
        self.info.embeddings.iter().for_each(|all| writer.vector("embeddings", all));
        self.info.catalog.iter().for_each(|catalog| writer.vector("catalog", catalog));
        writer
    }

    /// SHA-256 of the content, in hex: the same rows give the same hash in any file format.
    pub fn hash(&self) -> String {
        let mut digest = Sha256::new();
        self.writer().stream(|piece| digest.update(piece));
        digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// `description` is the reader's account of the source. It is stored, but not hashed.
    pub fn to_bytes(&self, description: &str) -> Vec<u8> {
        let mut writer = self.writer();
        writer.meta("description", description);
        writer.finish()
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<(Self, String)> {
        let reader = Reader::open(bytes, KIND, VERSION)?;
        let column = |name: &str| Column::read(name, &reader)?.ok_or_else(|| reader.invalid(name));
        let context = (reader.meta::<Vec<String>>("context")?.into_iter().enumerate())
            .map(|(index, name)| Ok((name, column(&format!("context.{index}"))?)));
        let events = Self {
            item: column("item")?,
            user: Column::read("user", &reader)?,
            basket: Column::read("basket", &reader)?,
            time: reader.optional("time")?,
            value: reader.optional("value")?,
            utility: reader.optional("utility")?,
            revenue: reader.optional("revenue")?,
            signals: reader.optional("signals")?,
            context: context.collect::<Result<_>>()?,
            info: ItemInfo {
                labels: Strings::read_optional("labels", &reader)?.map(Arc::new),
                text: Strings::read_optional("text", &reader)?.map(Arc::new),
                embeddings: reader.optional("embeddings")?.map(Arc::new),
                catalog: reader.optional("catalog")?.map(Arc::new),
            },
        };
        events.validate()?;
        Ok((events, reader.meta("description")?))
    }
}

fn no_owner() -> Error {
    Error::input("The data has no user or basket column. Name one with --user or --basket.")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column(codes: &[u32], names: &[&str]) -> Column {
        Column { codes: codes.into(), names: Arc::new(names.iter().collect()) }
    }

    fn sample() -> Events {
        let labels = Some(Arc::new(["A", "B", "C"].iter().collect()));
        let events = Events {
            item: column(&[2, 0, 2], &["a", "b", "c"]),
            user: Some(column(&[1, MISSING, 0], &["x", "ÿ"])),
            info: ItemInfo { labels, ..Default::default() },
            ..Default::default()
        };
        events.normalized().unwrap()
    }

    #[test]
    fn numbers_by_first_appearance() {
        let events = sample();
        assert_eq!(events.item.codes, [0, 1, 0]);
        assert_eq!(events.info.labels.as_ref().unwrap().iter().collect::<Vec<_>>(), ["C", "A"]);
        assert_eq!(events.users().unwrap().codes, [0, MISSING, 1]);
        assert_eq!(events.users().unwrap().names.find("x"), Some(1));
    }

    #[test]
    fn the_hash_follows_content_alone() {
        let (copy, description) = Events::from_bytes(&sample().to_bytes("from a.csv")).unwrap();
        assert_eq!((copy.hash(), description.as_str()), (sample().hash(), "from a.csv"));
        assert_ne!(sample().select(&[0, 1]).hash(), sample().hash());
    }
}

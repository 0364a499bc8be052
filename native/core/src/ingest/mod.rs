//! Builds the event table from chunks of raw cells: encodes and cleans IDs, and accounts for
//! every row that is left out.

mod draft;
mod finish;
mod ids;
mod interner;
mod orders;
mod ratings;
mod repeats;
mod returns;
mod short_ids;
mod time_unit;

use serde::{Deserialize, Serialize};

use crate::events::MISSING;
pub use finish::Account;
use interner::Interner;
pub use repeats::distinct_pairs;
use short_ids::ShortIds;

/// How many row numbers are kept for each reason to skip.
const EXAMPLES: usize = 5;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "camelCase")]
pub enum Role {
    Item,
    User,
    Basket,
    Label,
    Text,
    Context,
    Event,
    Time,
    Value,
    Utility,
    Revenue,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "camelCase")]
pub enum Repeats {
    Keep,
    First,
    Last,
}

#[derive(Deserialize)]
pub struct Field {
    pub role: Role,
    pub name: String,
    /// A row with this cell empty is skipped.
    pub needed: bool,
    /// The user did not name its column.
    #[serde(default)]
    pub guessed: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Plan {
    pub fields: Vec<Field>,
    /// A row whose status is n > 0 is skipped for reason n - 1.
    pub reasons: Vec<String>,
    pub repeats: Repeats,
    /// Times are bare numbers of an unknown unit.
    pub bare_times: bool,
    /// A basket with no items still counts toward support.
    pub empty_baskets: bool,
    /// The value is an opinion, so one below zero is a dislike. Otherwise it is a quantity.
    #[serde(default)]
    pub rated: bool,
    /// A return cancels its sale.
    #[serde(default)]
    pub net: bool,
    /// The utility may be a profit, which is negative without being a return.
    #[serde(default)]
    pub profit: bool,
    /// In lower case: the names to look for among the items and the users.
    #[serde(default)]
    pub placeholders: Vec<String>,
}

#[derive(Default, Serialize)]
pub struct Skipped {
    pub reason: String,
    pub count: usize,
    /// The first few, counted from 0 in the order pushed.
    pub rows: Vec<usize>,
}

impl Skipped {
    fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), ..Self::default() }
    }

    fn add(&mut self, row: usize) {
        self.count += 1;
        if self.rows.len() < EXAMPLES {
            self.rows.push(row);
        }
    }
}

enum Cells {
    Ids(Vec<u32>, Interner),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

/// For each chunk, call `start_chunk` and then one `push_*` per field.
pub struct Builder {
    plan: Plan,
    cells: Vec<Cells>,
    skipped: Vec<Skipped>,
    /// A bit per row pushed, set if its status left it out.
    left_out: Vec<u64>,
    seen: usize,
    /// The current chunk's rows that stay.
    staying: Vec<usize>,
}

impl Builder {
    pub fn new(plan: Plan) -> Self {
        let cells = plan.fields.iter().map(|field| match field.role {
            Role::Value => Cells::Singles(vec![]),
            Role::Time | Role::Utility | Role::Revenue => Cells::Doubles(vec![]),
            _ => Cells::Ids(vec![], Interner::default()),
        });
        let (cells, skipped) = (cells.collect(), plan.reasons.iter().map(Skipped::new).collect());
        Self { plan, cells, skipped, left_out: vec![], seen: 0, staying: vec![] }
    }

    pub fn start_chunk(&mut self, statuses: &[u8]) {
        self.left_out.resize((self.seen + statuses.len()).div_ceil(64), 0);
        self.staying.clear();
        if statuses.iter().fold(0, |any, status| any | status) == 0 {
            self.staying.extend(0..statuses.len());
        } else {
            for (row, &status) in (self.seen..).zip(statuses) {
                if status == 0 {
                    self.staying.push(row - self.seen);
                } else {
                    self.skipped[status as usize - 1].add(row);
                    self.left_out[row / 64] |= 1 << (row % 64);
                }
            }
        }
        self.seen += statuses.len();
    }

    /// Each kind of event as it is spelled, with its rows so far; last, the rows that have none.
    pub fn kinds(&self) -> Vec<(&str, usize)> {
        let field = self.plan.fields.iter().position(|field| field.role == Role::Event);
        let Some(Cells::Ids(codes, ids)) = field.map(|at| &self.cells[at]) else { return vec![] };
        let mut kinds: Vec<_> = ids.names().iter().chain([""]).map(|name| (name, 0)).collect();
        let blank = kinds.len() - 1;
        codes.iter().for_each(|&code| kinds[blank.min(code as usize)].1 += 1);
        kinds
    }

    pub fn push_texts<'a>(&mut self, field: usize, cell: impl Fn(usize) -> Option<&'a [u8]>) {
        let Cells::Ids(codes, ids) = &mut self.cells[field] else { panic!("not an ID field") };
        for rows in self.staying.chunks(ShortIds::BATCH) {
            ids.warm(rows.iter().filter_map(|&row| cell(row)));
            codes.extend(rows.iter().map(|&row| cell(row).map_or(MISSING, |text| ids.text(text))));
        }
    }

    pub fn push_integers(&mut self, field: usize, cell: impl Fn(usize) -> Option<i64>) {
        let Cells::Ids(codes, ids) = &mut self.cells[field] else { panic!("not an ID field") };
        let code = |&row: &usize| cell(row).map_or(MISSING, |number| ids.integer(number));
        codes.extend(self.staying.iter().map(code));
    }

    /// Infinities are empty cells too.
    pub fn push_numbers(&mut self, field: usize, cell: impl Fn(usize) -> Option<f64>) {
        let numbers = self.staying.iter().map(|&row| cell(row).unwrap_or(f64::NAN));
        match &mut self.cells[field] {
            Cells::Singles(all) => all
                .extend(numbers.map(|n| if (n as f32).is_finite() { n as f32 } else { f32::NAN })),
            Cells::Doubles(all) => {
                all.extend(numbers.map(|n| if n.is_finite() { n } else { f64::NAN }))
            }
            Cells::Ids(..) => panic!("not a number field"),
        }
    }
}

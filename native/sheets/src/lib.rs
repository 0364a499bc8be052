//! Turns a sheet of a workbook into CSV, so that titles, headers and layouts are found as in any
//! text file. calamine holds all of an xls or ods file in memory, which the caller must bound.

mod cells;
mod rows;
mod workbook;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use rows::Rows;
use workbook::{Kind, Workbook};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    pub kind: Kind,
    pub workbook: PathBuf,
    /// A name in any case, or a position from 1. Without it, the one visible sheet that has data.
    pub sheet: Option<String>,
    pub csv: PathBuf,
    /// The most bytes of text in a sheet's cells.
    pub max_text: u64,
    /// The most bytes of the CSV file, in which every row is padded to the widest.
    pub max_csv: u64,
}

#[derive(Serialize)]
pub struct Converted {
    pub sheet: String,
    /// The first whole number with more digits than a workbook's numbers keep.
    pub rounded: Option<String>,
}

#[derive(Serialize)]
#[serde(tag = "fault", rename_all = "camelCase")]
pub enum Fault {
    Unreadable { cause: String },
    Unwritable { cause: String },
    NoSuchSheet { sheets: Vec<String> },
    SeveralSheets { sheets: Vec<String> },
    Empty,
    TooLarge { limit: u64 },
}

pub fn to_csv(request: &Request) -> Result<Converted, Fault> {
    let mut workbook = Workbook::open(request.kind, &request.workbook)?;
    let all = workbook.sheets();
    let names = || all.iter().map(|sheet| sheet.name.clone()).collect();
    let candidates: Vec<_> = match request.sheet.as_deref().map(str::trim) {
        None => all.iter().filter(|sheet| sheet.visible).collect(),
        Some(wanted) => {
            let named = all.iter().find(|s| s.name.trim().to_lowercase() == wanted.to_lowercase());
            let placed = || all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            vec![named.or_else(placed).ok_or_else(|| Fault::NoSuchSheet { sheets: names() })?]
        }
    };
    let mut filled = None;
    for sheet in candidates.into_iter().filter(|sheet| sheet.has_cells) {
        let mut rows = Rows::new(request.max_text, request.max_csv);
        workbook.read(&sheet.name, |at, value, digits| {
            rows.push(at, value, digits)?;
            match filled.is_some() && !rows.is_empty() {
                true => Err(Fault::SeveralSheets { sheets: names() }),
                false => Ok(()),
            }
        })?;
        if !rows.is_empty() {
            filled = Some((sheet.name.clone(), rows));
        }
    }
    let (sheet, mut rows) = filled.ok_or(Fault::Empty)?;
    rows.save(&request.csv).map_err(|cause| Fault::Unwritable { cause: cause.to_string() })?;
    Ok(Converted { sheet, rounded: rows.rounded })
}

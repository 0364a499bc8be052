//! One way to list and read the sheets of each kind of workbook.

use std::fmt::Display;
use std::io::{Cursor, Write};
use std::path::Path;

use calamine::{Data, DataRef, Ods, Reader, SheetType, SheetVisible, Sheets, Style, Xls, Xlsx};
use serde::Deserialize;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::Fault;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Xlsx,
    Xls,
    Ods,
}

pub struct Sheet {
    pub name: String,
    pub visible: bool,
    /// False for a chart.
    pub has_cells: bool,
}

type Bytes = Cursor<Vec<u8>>;

pub struct Workbook(Sheets<Bytes>);

fn unreadable(cause: impl Display) -> Fault {
    Fault::Unreadable { cause: cause.to_string() }
}

/// Some generators leave out the part that says where the workbook is, and calamine needs it.
fn with_package_links(mut bytes: Bytes) -> zip::result::ZipResult<Bytes> {
    const PART: &str = "_rels/.rels";
    const LINKS: &str = r#"<Relationships><Relationship Target="xl/workbook.xml"
        Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>
        </Relationships>"#;
    if ZipArchive::new(&mut bytes)?.index_for_name(PART).is_none() {
        let mut zip = ZipWriter::new_append(bytes)?;
        zip.start_file(PART, SimpleFileOptions::default())?;
        zip.write_all(LINKS.as_bytes())?;
        bytes = zip.finish()?;
    }
    bytes.set_position(0);
    Ok(bytes)
}

/// How many digits a format such as `00000` pads a code to.
fn padded_digits(style: &Style) -> usize {
    let code = style.number_format.as_ref().map_or("", |format| &format.format_code);
    // Quoted text, a colour or locale in brackets and escaped characters show no digit.
    let (mut zeros, mut letters) = (0, code.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '0' => zeros += 1,
            '"' => drop(letters.find(|&next| next == '"')),
            '[' => drop(letters.find(|&next| next == ']')),
            '\\' | '_' | '*' => drop(letters.next()),
            _ => return 0,
        }
    }
    zeros
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DateTimeIso(text) => DataRef::SharedString(text),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        _ => DataRef::Empty,
    }
}

impl Workbook {
    pub fn open(kind: Kind, path: &Path) -> Result<Self, Fault> {
        let bytes = Cursor::new(std::fs::read(path).map_err(unreadable)?);
        Ok(Self(match kind {
            Kind::Xlsx => {
                let bytes = with_package_links(bytes).map_err(unreadable)?;
                Sheets::Xlsx(Xlsx::new(bytes).map_err(unreadable)?)
            }
            Kind::Xls => Sheets::Xls(Xls::new(bytes).map_err(unreadable)?),
            Kind::Ods => Sheets::Ods(Ods::new(bytes).map_err(unreadable)?),
        }))
    }

    pub fn sheets(&self) -> Vec<Sheet> {
        let sheet = |sheet: &calamine::Sheet| Sheet {
            name: sheet.name.clone(),
            visible: sheet.visible == SheetVisible::Visible,
            has_cells: sheet.typ == SheetType::WorkSheet,
        };
        self.0.sheets_metadata().iter().map(sheet).collect()
    }

    /// Visits the cells row by row: the row and column from 0, the value, and the digits that its
    /// format pads it to, which calamine tells only of xlsx.
    pub fn read(
        &mut self,
        sheet: &str,
        mut visit: impl FnMut((usize, usize), &DataRef, usize) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if let Sheets::Xlsx(workbook) = &mut self.0 {
            let mut cells = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
            let digits: Vec<usize> = cells.styles().iter().map(padded_digits).collect();
            while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(unreadable)? {
                let (row, column) = cell.get_position();
                let digits = digits.get(style).copied().unwrap_or(0);
                visit((row as usize, column as usize), cell.get_value(), digits)?;
            }
            return Ok(());
        }
        let range = self.0.worksheet_range(sheet).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, value)| {
            visit((top as usize + row, left as usize + column), &borrowed(value), 0)
        })
    }
}

//! A cell as a field of CSV.

use std::fmt::{Result, Write};

use calamine::{DataRef, ExcelDateTime};
use chrono::SubsecRound;

fn write_text(text: &str, out: &mut String) -> Result {
    match text.contains(['"', ',', '\r', '\n']) {
        true => write!(out, "\"{}\"", text.replace('"', "\"\"")),
        false => out.write_str(text),
    }
}

/// To the second. Less than a day is a time of day.
fn write_time(serial: &ExcelDateTime, out: &mut String) -> Result {
    // Past the year 9999, which is a spreadsheet's last, it is a number in the wrong format.
    let time = (serial.as_f64().abs() < 2_958_466.0).then(|| serial.as_datetime()).flatten();
    match time.map(|time| time.round_subsecs(0)) {
        Some(time) if (0.0..1.0).contains(&serial.as_f64()) => write!(out, "{}", time.time()),
        Some(time) => write!(out, "{time}"),
        None => write!(out, "{}", serial.as_f64()),
    }
}

/// A number has its fewest digits, but at least `digits`. An error such as `#N/A` is empty.
pub fn write_cell(value: &DataRef, digits: usize, out: &mut String) -> Result {
    // No code is longer, and `write!` refuses very wide fields.
    let digits = digits.min(255);
    match value {
        DataRef::Int(number) => write!(out, "{number:0digits$}"),
        DataRef::Float(number) => write!(out, "{number:0digits$}"),
        DataRef::Bool(flag) => write!(out, "{flag}"),
        DataRef::SharedString(text) => write_text(text, out),
        DataRef::String(text) | DataRef::DateTimeIso(text) => write_text(text, out),
        DataRef::DateTime(serial) => write_time(serial, out),
        // ods writes 13:45 as PT13H45M00S.
        DataRef::DurationIso(text) => {
            let clock = text.trim_start_matches("PT").trim_end_matches('S');
            write_text(&clock.replace(['H', 'M'], ":"), out)
        }
        _ => Ok(()),
    }
}

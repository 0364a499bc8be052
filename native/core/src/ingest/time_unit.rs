//! Decides from a whole column of numbers what they count, and turns them into Unix seconds.

use crate::{Result, require};

/// The spreadsheet serial of 1970-01-01.
const EXCEL_EPOCH: f64 = 25_569.0;

/// Seconds at the start of the day written as YYYYMMDD.
fn compact_date(number: f64) -> Option<f64> {
    let digits = number as i64;
    let (year, month, day) = (digits / 10_000, digits / 100 % 100, digits % 100);
    if number.fract() != 0.0 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // Years start in March here, which puts the leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    Some((days - 719_469) as f64 * 86_400.0)
}

fn compact_date_time(number: f64) -> Option<f64> {
    let clock = number as i64 % 1_000_000;
    let seconds = clock / 10_000 * 3600 + clock / 100 % 100 * 60 + clock % 100;
    compact_date((number / 1e6).floor()).map(|day| day + seconds as f64)
}

/// Converts in place and names the unit found.
pub fn to_seconds(times: &mut [f64]) -> Result<&'static str> {
    let (low, high) = range(times);
    let within = |from: f64, to: f64| low >= from && high < to;
    let all = |read: fn(f64) -> Option<f64>| times.iter().all(|t| t.is_nan() || read(*t).is_some());
    require!(
        !((5e8..4e9).contains(&low) && high > 5e11),
        "The time column mixes units: {low} looks like seconds and {high} does not. \
         Convert it to one unit, or name another column with --time."
    );
    let (unit, convert): (_, fn(f64) -> f64) = if within(19e6, 22e6) && all(compact_date) {
        ("YYYYMMDD", |t| compact_date(t).unwrap_or(t))
    } else if within(19e12, 22e12) && all(compact_date_time) {
        ("YYYYMMDDhhmmss", |t| compact_date_time(t).unwrap_or(t))
    } else if within(EXCEL_EPOCH, 73_051.0) {
        ("Excel serial", |t| ((t - EXCEL_EPOCH) * 86_400.0).round())
    } else if high >= 1e17 {
        ("Unix nanoseconds", |t| (t / 1e3).round() / 1e6)
    } else if high >= 1e14 {
        ("Unix microseconds", |t| t / 1e6)
    } else if high >= 1e11 {
        ("Unix milliseconds", |t| t / 1e3)
    } else {
        return Ok(if high >= 1e8 { "Unix seconds" } else { "order" });
    };
    times.iter_mut().for_each(|time| *time = convert(*time));
    Ok(unit)
}

/// The least and greatest number, ignoring NaN.
pub fn range(numbers: &[f64]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), &number: &f64| (low.min(number), high.max(number));
    numbers.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_gives_the_same_instant() {
        let noon = 1_709_208_000.0; // 2024-02-29 12:00 UTC
        for number in [noon, noon * 1e3, noon * 1e6, noon * 1e9, 45_351.5, 20_240_229_120_000.0] {
            let mut times = [number, f64::NAN];
            to_seconds(&mut times).unwrap();
            assert!(times[0] == noon && times[1].is_nan(), "{number}");
        }
        assert!(to_seconds(&mut [noon, noon * 1e3]).is_err());
        assert_eq!(to_seconds(&mut [1.0, 40_000.0]), Ok("order"));
    }
}

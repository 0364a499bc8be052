//! Results as JSON or CSV text, a page at a time.

use std::io::Write;

use super::{Findings, Job, Part, natural_order};
use crate::mining::patterns::{NEXT, Stats, length, sides};
use crate::mining::rules::measures::{Measure, Measure as M, chi_squared_valid};
use crate::strings::Strings;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// An object per line.
    JsonLines,
    Csv,
}

#[derive(Clone, Copy)]
enum Column {
    Group,
    /// The items before `THEN` (side 0) or after it, as IDs or as labels.
    Items {
        side: usize,
        labels: bool,
    },
    Measure(Measure),
    Valid,
    Significant,
    Sink,
}

const RULE_MEASURES: [Measure; 19] = [
    M::Count,
    M::Support,
    M::Confidence,
    M::Lift,
    M::Leverage,
    M::Conviction,
    M::AntecedentCount,
    M::ConsequentCount,
    M::Coverage,
    M::ConsequentSupport,
    M::ReverseConfidence,
    M::Zhang,
    M::Jaccard,
    M::Certainty,
    M::Kulczynski,
    M::Representativity,
    M::Z,
    M::ChiSquared,
    M::PValue,
];
const SEQUENCE_RULE_MEASURES: [Measure; 9] = [
    M::Count,
    M::Support,
    M::Confidence,
    M::Lift,
    M::AntecedentCount,
    M::ConsequentCount,
    M::OrderingProbability,
    M::Expected,
    M::OrderedLift,
];

fn json(out: &mut Vec<u8>, value: impl serde::Serialize) {
    serde_json::to_writer(out, &value).expect("writing to memory cannot fail");
}

/// A spreadsheet would run a cell that starts with one of these; an apostrophe keeps it text.
fn csv_text(out: &mut Vec<u8>, text: &str) {
    let formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
    let guard = if formula { "'" } else { "" };
    let written = match text.contains([',', ';', '"', '\t', '\r', '\n']) {
        true => write!(out, "\"{guard}{}\"", text.replace('"', "\"\"")),
        false => write!(out, "{guard}{text}"),
    };
    written.expect("writing to memory cannot fail");
}

impl Findings {
    fn layout(&self) -> Vec<(&'static str, Column)> {
        let job = self.header.job;
        let grouped = self.parts.iter().any(|part| part.group.is_some());
        let lists: &[_] = match job {
            Job::Sequences => &[("sequence", "labels")],
            _ if job.has_sides() => {
                &[("antecedent", "antecedentLabels"), ("consequent", "consequentLabels")]
            }
            _ => &[("items", "labels")],
        };
        let measures: &[Measure] = match job {
            Job::Itemsets => &RULE_MEASURES[..2],
            Job::Rules | Job::TopRules => &RULE_MEASURES,
            Job::Utility => &[M::Utility, M::Count, M::Support],
            Job::Sequences => &RULE_MEASURES[..4],
            Job::StrictRules | Job::AnyOrderRules => &SEQUENCE_RULE_MEASURES,
            Job::Communities => &[M::Count, M::Support, M::Density],
        };
        let mut layout: Vec<_> = grouped.then_some(("group", Column::Group)).into_iter().collect();
        let named = |labels: bool| {
            let name = move |names: &(_, _)| if labels { names.1 } else { names.0 };
            lists
                .iter()
                .enumerate()
                .map(move |(side, names)| (name(names), Column::Items { side, labels }))
        };
        layout.extend(named(false).chain(named(true).filter(|_| self.labels.is_some())));
        layout.extend(measures.iter().map(|&measure| (measure.name(), Column::Measure(measure))));
        layout.extend(match job {
            Job::Rules | Job::TopRules => {
                &[("chiSquaredValid", Column::Valid), ("significant", Column::Significant)][..]
            }
            Job::Communities => &[("sink", Column::Sink)],
            _ => &[],
        });
        layout
    }

    fn nested(&self) -> bool {
        matches!(self.header.job, Job::Sequences | Job::StrictRules)
    }

    /// Each column's name and type.
    pub fn columns(&self) -> Vec<(&'static str, &'static str)> {
        let type_of = |column| match column {
            Column::Group => "text",
            Column::Items { .. } if self.nested() => "lists",
            Column::Items { .. } => "list",
            Column::Measure(M::Count | M::AntecedentCount | M::ConsequentCount) => "integer",
            Column::Measure(_) => "number",
            _ => "boolean",
        };
        self.layout().into_iter().map(|(name, column)| (name, type_of(column))).collect()
    }

    /// In CSV, `|` separates the items of a set and ` > ` the events of a sequence.
    fn write_items(&self, out: &mut Vec<u8>, items: &mut [u32], names: &Strings, format: Format) {
        let name = |&item: &u32| {
            Some(names.get(item)).filter(|n| !n.is_empty()).unwrap_or(self.names.get(item))
        };
        for set in items.split_mut(|&item| item == NEXT) {
            set.sort_unstable_by(|&a, &b| natural_order(self.names.get(a), self.names.get(b)));
        }
        if format == Format::Csv {
            let mut cell = String::new();
            for (at, item) in items.iter().enumerate().filter(|(_, item)| **item != NEXT) {
                cell.push_str(if at == 0 {
                    ""
                } else if items[at - 1] == NEXT {
                    " > "
                } else {
                    "|"
                });
                for character in name(item).chars() {
                    cell.extend(matches!(character, '|' | '>' | '\\').then_some('\\'));
                    cell.push(character);
                }
            }
            return csv_text(out, &cell);
        }
        out.extend_from_slice(if self.nested() { b"[[" } else { b"[" });
        for (at, item) in items.iter().enumerate() {
            if *item == NEXT {
                out.extend_from_slice(b"],[");
                continue;
            }
            out.extend((at > 0 && items[at - 1] != NEXT).then_some(b','));
            json(out, name(item));
        }
        out.extend_from_slice(if self.nested() { b"]]" } else { b"]" });
    }

    fn write_cell(
        &self,
        out: &mut Vec<u8>,
        (part, items, stats): (&Part, &[u32], &Stats),
        column: Column,
        format: Format,
    ) {
        let (total, csv) = (f64::from(part.total), format == Format::Csv);
        let value = |measure: Measure| measure.of(stats, length(items), total);
        match column {
            Column::Group if csv => csv_text(out, part.group.as_deref().unwrap_or_default()),
            Column::Group => json(out, &part.group),
            Column::Items { side, labels } => {
                let names = self.labels.as_ref().filter(|_| labels).unwrap_or(&self.names);
                let side = <[_; 2]>::from(sides(items))[side];
                self.write_items(out, &mut side.to_vec(), names, format);
            }
            // A single event has no last step, and so no confidence or lift.
            Column::Measure(M::Confidence | M::Lift) if stats.left == 0 => {
                out.extend_from_slice(if csv { b"" } else { b"null" });
            }
            Column::Measure(measure) => match value(measure) {
                f64::INFINITY if csv => out.extend_from_slice(b"inf"),
                whole if whole.fract() == 0.0 && whole.abs() < 1e15 => json(out, whole as i64),
                // Sums of prices pick up noise in their last digits.
                sum if measure == M::Utility => {
                    json(out, format!("{sum:.12e}").parse().unwrap_or(sum))
                }
                number => json(out, number),
            },
            Column::Valid => json(out, chi_squared_valid(stats, total)),
            Column::Significant => {
                json(out, chi_squared_valid(stats, total) && value(M::PValue) < self.header.alpha);
            }
            Column::Sink => json(out, stats.left == 0),
        }
    }

    /// Up to `count` rows from row `offset`, as they are stored: call `ordered` first.
    pub fn page(&self, mut offset: usize, mut count: usize, format: Format) -> Vec<u8> {
        let (layout, mut out) = (self.layout(), vec![]);
        let blocks = self.parts.iter().flat_map(|p| p.patterns.blocks.iter().map(move |b| (p, b)));
        for (part, block) in blocks {
            let rows = offset.min(block.len())..block.len().min(offset.saturating_add(count));
            (offset, count) = (offset - rows.start, count - rows.len());
            for (items, stats) in rows.map(|row| block.get(row)) {
                for (at, &(name, column)) in layout.iter().enumerate() {
                    if format == Format::JsonLines {
                        out.extend_from_slice(if at == 0 { b"{\"" } else { b",\"" });
                        out.extend_from_slice(name.as_bytes());
                        out.extend_from_slice(b"\":");
                    } else if at > 0 {
                        out.push(b',');
                    }
                    self.write_cell(&mut out, (part, items, &stats), column, format);
                }
                out.extend_from_slice(if format == Format::Csv { b"\n" } else { b"}\n" });
            }
        }
        out
    }
}

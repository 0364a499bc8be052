//! Rules whose left side comes before their right side.

use rustc_hash::FxHashMap;

use super::Sequences;
use super::prefixspan::{self, Settings};
use crate::Result;
use crate::math::parallel::share;
use crate::mining::baskets::Trim;
use crate::mining::budget::Budget;
use crate::mining::itemsets;
use crate::mining::lists::{Lists, Tally};
use crate::mining::patterns::{NEXT, Patterns, Sink, Stats, THEN};
use crate::mining::rules::Supports;
use crate::mining::rules::filter::Filter;
use crate::mining::rules::measures::Measure;

/// What both kinds of rule are mined with. A rule's `score` is its ordering probability.
pub struct Job<'a> {
    pub sequences: &'a Sequences,
    pub settings: Settings,
    pub ordering_probability: Option<f64>,
    pub filter: &'a Filter,
    pub trim: &'a Trim,
    pub total: f64,
    pub budget: &'a Budget<'a>,
}

impl Job<'_> {
    /// Of all the ways to interleave `left` steps with `right` steps, one has the left ones first.
    fn stats(&self, counts: [u32; 3], left: usize, right: usize) -> Stats {
        let ways: f64 = (1..=right).fold(1.0, |ways, at| ways * (left + at) as f64 / at as f64);
        let score = self.ordering_probability.unwrap_or(1.0 / ways);
        Stats { score, ..Stats::rule(counts[0], counts[1], counts[2]) }
    }

    /// Each side is a sequence: a frequent pattern, cut between two events.
    pub fn strict(&self) -> Result<Patterns> {
        let settings = Settings { lengths: (1, self.filter.longest_rule()), ..self.settings };
        let all = prefixspan::mine(self.sequences, &settings, self.trim, &self.budget.for_steps())?;
        self.budget.allow_bytes(all.bytes() + 48 * all.len())?;
        let counts: FxHashMap<&[u32], u32> =
            all.iter().map(|(p, stats)| (p, stats.count)).collect();
        Sink::collect(self.budget, |mut sink| {
            let mut rule = vec![];
            for (pattern, Stats { count, .. }) in all.iter() {
                sink.tick(pattern.len())?;
                let cuts = || (0..pattern.len()).filter(|&at| pattern[at] == NEXT);
                for (before, cut) in cuts().enumerate() {
                    let counts = [count, counts[&pattern[..cut]], counts[&pattern[cut + 1..]]];
                    let stats = self.stats(counts, before + 1, cuts().count() - before);
                    pattern.clone_into(&mut rule);
                    rule[cut] = THEN;
                    if self.filter.accepts(&rule, &stats, self.total) {
                        sink.push(&rule, stats)?;
                    }
                }
            }
            Ok(())
        })
    }

    /// Each side is a set, and every left item comes before every right one, as in RuleGrowth
    /// (Fournier-Viger et al. 2011): the left side grows first, then the right.
    pub fn any_order(&self) -> Result<Patterns> {
        let (sequences, min_count) = (self.sequences, self.settings.min_count);
        let (items, steps) = (sequences.counts.len(), self.budget.for_steps());
        let longest = self.filter.sizes[1].1.min(self.filter.lengths.1 - 1).max(1);
        let baskets = sequences.as_baskets().ranked(min_count, self.trim);
        let sets = itemsets::mine(&baskets, &itemsets::Settings::all(min_count, longest), &steps)?;
        let supports = &Supports::new(&sets, items, &steps)?;

        let (mut spans, mut seen) = (Lists::default(), vec![]);
        for sequence in 0..sequences.len() {
            seen.clear();
            for event in sequences.times.span(sequence) {
                let usable = sequences.events.get(event).iter().filter(|&&item| {
                    let count = sequences.counts[item as usize];
                    count >= min_count && self.trim.keeps(item, count)
                });
                seen.extend(usable.map(|&item| (item, event as u32)));
            }
            seen.sort_unstable();
            let runs = seen.chunk_by(|a, b| a.0 == b.0);
            spans.push(runs.map(|run| Span {
                item: run[0].0,
                first: run[0].1,
                last: run[run.len() - 1].1,
            }));
        }
        let firsts = spans.iter().zip(0..).flat_map(|(spans, sequence)| {
            spans.iter().map(move |span: &Span| (span.item, (sequence, span.first)))
        });
        let holders = Lists::grouped(items, firsts);
        Sink::collect(self.budget, |sink| {
            let growth = || {
                let (tally, spans) = (Tally::new(items), &spans);
                Growth { job: self, spans, supports, sink: sink.fork(), tally, rule: vec![] }
            };
            share(self.budget.task, (0..).zip(holders.iter()), growth, |growth, (item, cover)| {
                growth.grow_left(item, cover)
            })
        })
    }
}

/// The first and last event of a sequence that hold an item.
#[derive(Clone, Copy)]
struct Span {
    item: u32,
    first: u32,
    last: u32,
}

/// Sequences, each with the event by which it has the whole left side.
type Cover = [(u32, u32)];

struct Growth<'a> {
    job: &'a Job<'a>,
    spans: &'a Lists<Span>,
    supports: &'a Supports,
    sink: Sink<'a>,
    tally: Tally,
    rule: Vec<u32>,
}

impl Growth<'_> {
    /// The frequent items below `below` whose span passes `test`, given the left side's end.
    fn frequent(
        &mut self,
        cover: &Cover,
        below: u32,
        test: fn(&Span, u32) -> bool,
    ) -> Result<Vec<u32>> {
        for &(sequence, end) in cover {
            let spans =
                self.spans.get(sequence as usize).iter().take_while(|span| span.item < below);
            spans.filter(|span| test(span, end)).for_each(|span| self.tally.add(span.item, 1));
        }
        self.sink.tick(cover.len() + self.tally.touched.len())?;
        let found = self.tally.take(self.job.settings.min_count).into_iter().map(|(item, _)| item);
        Ok(found.filter(|item| !self.rule.contains(item)).collect())
    }

    fn with_item(&self, cover: &Cover, item: u32) -> impl Iterator<Item = (u32, u32, Span)> {
        cover.iter().filter_map(move |&(sequence, end)| {
            let spans = self.spans.get(sequence as usize);
            let at = spans.binary_search_by_key(&item, |span| span.item).ok()?;
            Some((sequence, end, spans[at]))
        })
    }

    fn grow_left(&mut self, item: u32, cover: &Cover) -> Result<()> {
        let filter = self.job.filter;
        if filter.barred[0][item as usize] {
            return Ok(());
        }
        self.rule.extend([item, THEN]);
        let size = self.rule.len() - 1;
        let followed = self.grow_right(cover, size, cover.len() as u32)?;
        self.rule.pop();
        if followed && size < filter.sizes[0].1.min(filter.lengths.1 - 1) {
            for next in self.frequent(cover, item, |_, _| true)? {
                let cover =
                    self.with_item(cover, next).map(|(s, end, span)| (s, end.max(span.first)));
                self.grow_left(next, &cover.collect::<Vec<_>>())?;
            }
        }
        self.rule.pop();
        Ok(())
    }

    /// Says whether any item follows often enough. If none does, none follows a longer left side.
    fn grow_right(&mut self, cover: &Cover, size: usize, left: u32) -> Result<bool> {
        let (job, below) = (self.job, self.rule[self.rule.len() - 1]);
        let found = self.frequent(cover, below, |span, end| span.last > end)?;
        for &item in found.iter().filter(|&&item| !job.filter.barred[1][item as usize]) {
            let later = self.with_item(cover, item).filter(|(_, end, span)| span.last > *end);
            let cover: Vec<_> = later.map(|(sequence, end, _)| (sequence, end)).collect();
            if cover.len() as f64 / f64::from(left) < job.filter.least(Measure::Confidence) {
                continue;
            }
            self.rule.push(item);
            let right = &self.rule[size + 1..];
            let counts = [cover.len() as u32, left, self.supports.count(right)];
            let (stats, length) = (job.stats(counts, size, right.len()), right.len());
            if job.filter.accepts(&self.rule, &stats, job.total) {
                self.sink.push(&self.rule, stats)?;
            }
            if length < job.filter.sizes[1].1 && size + length < job.filter.lengths.1 {
                self.grow_right(&cover, size, left)?;
            }
            self.rule.pop();
        }
        Ok(!found.is_empty())
    }
}

//! One mining call: reads its settings, runs the miner on each group, and gathers the findings.

use serde::Deserialize;

use super::baskets::{Baskets, Ranked, Scope, Trim, count_for};
use super::budget::{Budget, Caps};
use super::communities;
use super::efim::{self, Transactions};
use super::findings::{Findings, Header, Job, Part};
use super::itemsets::{self, Algorithm, Kind};
use super::lists::Lists;
use super::patterns::{NEXT, Patterns, Stats};
use super::rules::filter::{Constraints, Filter};
use super::rules::measures::Measure;
use super::rules::{self, Supports, kord};
use super::sequences::{self, EventKey, Sequences, prefixspan};
use super::shards::{self, Shard, Share};
use crate::events::{Column, Events, MISSING};
use crate::{Error, Result, Task, require};

/// TypeScript has checked the ranges and filled in the defaults.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    pub job: Job,
    #[serde(flatten)]
    pub caps: Caps,
    pub constraints: Constraints,
    /// The context column whose values are mined apart.
    pub group_by: Option<String>,
    pub min_support: Option<f64>,
    pub min_count: Option<u32>,
    /// Stands in for the number of baskets, when the input was filtered beforehand.
    pub total: Option<u32>,
    pub min_item_count: Option<u32>,
    pub max_item_support: Option<f64>,
    pub max_basket_size: Option<usize>,
    pub algorithm: Option<Algorithm>,
    pub kind: Option<Kind>,
    pub diffsets: Option<bool>,
    pub low_memory: Option<bool>,
    pub alpha: Option<f64>,
    pub k: Option<usize>,
    pub measure: Option<Measure>,
    pub epsilon: Option<f64>,
    pub min_utility: Option<f64>,
    pub events: Option<EventKey>,
    pub gap_in_steps: Option<bool>,
    pub min_gap: Option<f64>,
    pub max_gap: Option<f64>,
    pub min_event_size: Option<usize>,
    pub max_event_size: Option<usize>,
    pub ordering_probability: Option<f64>,
    /// Mines only this part of the request, for `gather` to complete.
    pub shard: Option<Shard>,
}

/// The mining of one group.
struct Run<'a> {
    request: &'a Request,
    scope: Scope<'a>,
    filter: &'a Filter,
    budget: &'a Budget<'a>,
    share: Share<'a>,
    part: Part,
    trim: Trim,
}

impl Request {
    pub(super) fn budget<'a>(&self, task: &'a Task) -> Budget<'a> {
        let advice = match self.job {
            Job::Utility => "Raise --min-utility or lower --max-length",
            Job::Itemsets => "Raise --min-support, lower --max-length or use --kind maximal",
            Job::Sequences => "Raise --min-support or lower --max-length",
            Job::Communities => "Raise --min-cooccurrence",
            _ => "Raise --min-support or --min-confidence, or lower --max-length",
        };
        Budget::new(task, self.caps, advice)
    }

    pub(super) fn min_count(&self, total: usize) -> u32 {
        let by_share = self.min_support.map_or(1, |share| count_for(share, total));
        by_share.max(self.min_count.unwrap_or(1))
    }

    pub(super) fn header(&self) -> Header {
        let usual = match self.job {
            Job::Itemsets | Job::Sequences => Measure::Count,
            Job::Utility => Measure::Utility,
            Job::Communities => Measure::Length,
            _ => self.measure.unwrap_or(Measure::Confidence),
        };
        let epsilon = self.epsilon.filter(|_| self.constraints.sort_by.is_none()).unwrap_or(0.0);
        let sort_by = self.constraints.sort_by.unwrap_or(usual);
        Header { job: self.job, sort_by, epsilon, alpha: self.alpha.unwrap_or(0.05) }
    }
}

impl Run<'_> {
    /// Sets the thresholds, now that the baskets are counted. `worth` is each item's on its own.
    fn start(&mut self, baskets: usize, worth: impl Iterator<Item = f64>) -> Result<()> {
        let total = self.request.total.map_or(baskets, |total| total as usize);
        require!(total >= baskets, "--total is {total}, but the data has {baskets} baskets.");
        self.part.total = total as u32;
        self.part.min_count = self.request.min_count(total);
        self.part.best_item = (0..).zip(worth).reduce(|a, b| if b.1 > a.1 { b } else { a });
        let ceiling = |share: f64| {
            let count = count_for(share, total);
            count - u32::from(f64::from(count) / total as f64 > share)
        };
        self.trim = Trim {
            barred: self.filter.barred_everywhere(),
            min_item_count: self.request.min_item_count.unwrap_or(0),
            max_item_count: self.request.max_item_support.map(ceiling),
            max_basket_size: self.request.max_basket_size,
        };
        self.budget.check()
    }

    fn total(&self) -> f64 {
        f64::from(self.part.total)
    }

    fn by_baskets(&mut self, baskets: Baskets) -> Result<Patterns> {
        self.start(baskets.lists.len(), baskets.counts.iter().map(|&count| count.into()))?;
        let (request, filter, min_count) = (self.request, self.filter, self.part.min_count);
        let mut baskets = baskets.ranked(min_count, &self.trim);
        if request.job == Job::Communities {
            let thresholds = (min_count, filter.least(Measure::Confidence));
            return communities::mine(&baskets, thresholds, filter.lengths, self.budget);
        }
        let filter = &filter.without(Measure::Representativity);
        if request.job == Job::TopRules {
            let settings = kord::Settings {
                k: request.k.unwrap_or(10),
                measure: request.measure.unwrap_or(Measure::Leverage),
                epsilon: request.epsilon.unwrap_or(0.0),
                min_count,
                total: self.total(),
            };
            return kord::mine(&baskets, &settings, filter, self.budget);
        }
        let mut settings = itemsets::Settings {
            algorithm: request.algorithm.unwrap_or_default(),
            kind: request.kind.unwrap_or_default(),
            min_count,
            min_length: filter.lengths.0,
            max_length: filter.lengths.1,
            diffsets: request.diffsets == Some(true),
            low_memory: request.low_memory == Some(true),
            shard: None,
        };
        self.part.algorithm = Some(settings.resolve(&baskets));
        if request.job == Job::Itemsets {
            return self.itemsets(&mut baskets, settings, &self.first_budget());
        }
        let steps = self.budget.for_steps();
        settings.max_length = filter.longest_rule();
        let every = itemsets::Settings { kind: Kind::All, min_length: 1, ..settings };
        let all = self.itemsets(&mut baskets, every, &steps)?;
        if self.is_shard() {
            return Ok(all);
        }
        let supports = Supports::new(&all, self.scope.events.items(), &steps)?;
        let sources = match settings.kind {
            Kind::All => all,
            _ => itemsets::mine(&baskets, &settings, &steps)?,
        };
        rules::generate(&sources, &supports, filter, self.total(), self.budget)
    }

    fn is_shard(&self) -> bool {
        matches!(self.share, Share::Shard(_))
    }

    /// The search that shards divide.
    fn itemsets(
        &self,
        baskets: &mut Ranked,
        mut settings: itemsets::Settings,
        budget: &Budget,
    ) -> Result<Patterns> {
        match self.share {
            Share::Whole => {}
            Share::Gather(found) => return Ok(shards::patterns_of(found)),
            Share::Shard(shard) => {
                (settings.algorithm, settings.shard) = (settings.resolve(baskets), Some(shard));
                require!(
                    settings.algorithm != Algorithm::Apriori,
                    "Apriori works level by level, so its items cannot be divided into shards."
                );
                require!(
                    settings.kind == Kind::All || settings.algorithm == Algorithm::Lcm,
                    "Only --algorithm lcm finds closed or maximal itemsets in shards."
                );
                // Whether an itemset is closed also depends on rarer items.
                if settings.kind == Kind::All {
                    shard.cut(baskets);
                }
            }
        }
        itemsets::mine(baskets, &settings, budget)
    }

    /// The result cap applies after the filter, if there is one to apply afterwards.
    fn first_budget(&self) -> Budget<'_> {
        if self.filter.is_selective() { self.budget.for_steps() } else { self.budget.clone() }
    }

    fn by_utility(&mut self) -> Result<Patterns> {
        let transactions = Transactions::of(self.scope)?;
        self.start(transactions.lists.len(), transactions.totals().into_iter())?;
        transactions.refuse_negatives(self.scope, &self.trim)?;
        let least = self.request.min_utility.unwrap_or(f64::MIN_POSITIVE);
        efim::mine(transactions, least, self.filter.lengths, &self.trim, &self.first_budget())
    }

    fn by_sequences(&mut self) -> Result<Patterns> {
        let request = self.request;
        let sequences =
            &Sequences::of(self.scope, request.events, request.gap_in_steps == Some(true))?;
        self.start(sequences.len(), sequences.counts.iter().map(|&count| count.into()))?;
        let settings = prefixspan::Settings {
            min_count: self.part.min_count,
            lengths: self.filter.lengths,
            event_sizes: (
                request.min_event_size.unwrap_or(1),
                request.max_event_size.unwrap_or(usize::MAX),
            ),
            gaps: (request.min_gap.unwrap_or(0.0), request.max_gap.unwrap_or(f64::INFINITY)),
        };
        let job = sequences::rules::Job {
            sequences,
            settings,
            ordering_probability: request.ordering_probability,
            filter: self.filter,
            trim: &self.trim,
            total: self.total(),
            budget: self.budget,
        };
        match request.job {
            Job::StrictRules => job.strict(),
            Job::AnyOrderRules => job.any_order(),
            _ => prefixspan::mine(sequences, &settings, &self.trim, &self.first_budget()),
        }
    }

    /// Mines the rows whose presence is known, and counts for each rule the baskets in doubt.
    fn with_unknown_cells(&mut self, unknown: &Column) -> Result<Patterns> {
        let (events, items) = (self.scope.events, self.scope.events.items());
        let cell = |row: usize| (events.item.codes[row], unknown.codes[row] != MISSING);
        let (mut known, mut doubtful) = (Lists::default(), Lists::default());
        for cells in self.scope.lists(events.baskets()?, cell).iter() {
            known.push(cells.iter().filter(|cell| !cell.1).map(|cell| cell.0));
            doubtful.push(cells.iter().filter(|cell| cell.1).map(|cell| cell.0));
        }
        let found = self.by_baskets(Baskets::new(known, items))?;
        if !self.request.job.has_sides() || self.is_shard() {
            return Ok(found);
        }
        let (doubts, mut baskets) = (doubtful.inverted(items), vec![]);
        let mut rules = Patterns::default();
        for (rule, stats) in found.iter() {
            self.budget.check()?;
            baskets.clear();
            baskets
                .extend(rule.iter().filter(|&&i| i < NEXT).flat_map(|&i| doubts.get(i as usize)));
            baskets.sort_unstable();
            baskets.dedup_by_key(|basket: &mut u32| *basket);
            rules.push(rule, Stats { score: baskets.len() as f64, ..stats });
        }
        Ok(rules)
    }

    fn finish(mut self) -> Result<Part> {
        let job = self.request.job;
        let mut found = match (job, context(self.scope.events, "unknown")) {
            (Job::Utility, _) => self.by_utility()?,
            (Job::Sequences | Job::StrictRules | Job::AnyOrderRules, _) => self.by_sequences()?,
            (_, Some(unknown)) => self.with_unknown_cells(unknown)?,
            (_, None) => self.by_baskets(Baskets::of(self.scope)?)?,
        };
        let filter = match job {
            Job::Communities => self.filter.without(Measure::Confidence),
            _ => self.filter.clone(),
        };
        let unchecked =
            !job.has_sides() || (filter.bounds(Measure::Representativity) && !self.is_shard());
        if unchecked && filter.is_selective() {
            found =
                found.iter().filter(|(p, stats)| filter.accepts(p, stats, self.total())).collect();
        }
        Ok(Part { patterns: found, ..self.part })
    }
}

fn context<'a>(events: &'a Events, name: &str) -> Option<&'a Column> {
    events.context.iter().find(|(other, _)| other == name).map(|(_, column)| column)
}

pub fn mine(events: &Events, request: &Request, task: &Task) -> Result<Findings> {
    let Some(shard) = request.shard else {
        return mine_share(events, request, Share::Whole, task);
    };
    require!(shard.index < shard.count, "There is no shard {} of {}.", shard.index, shard.count);
    require!(
        request.group_by.is_some() || matches!(request.job, Job::Itemsets | Job::Rules),
        "Without --group-by, only itemsets and rules can be mined in shards."
    );
    mine_share(events, request, Share::Shard(shard), task)
}

/// What `mine` finds in one call, from what it found for each shard of the same request.
pub fn gather(
    events: &Events,
    request: &Request,
    shards: &[Findings],
    task: &Task,
) -> Result<Findings> {
    let alike = shards.iter().all(|shard| shard.names.len() == events.item.names.len());
    require!(alike, "These shards were mined from other data.");
    mine_share(events, request, Share::Gather(shards), task)
}

fn mine_share(events: &Events, request: &Request, share: Share, task: &Task) -> Result<Findings> {
    let (budget, filter) =
        (&request.budget(task), &Filter::new(&request.constraints, &events.item.names)?);
    let run = |group: Option<&str>, rows: Option<&[u32]>| {
        let part = Part { group: group.map(String::from), ..Part::default() };
        let (scope, trim) = (Scope { events, rows }, Trim::default());
        let share = if group.is_some() { Share::Whole } else { share };
        Run { request, scope, filter, budget, share, part, trim }.finish()
    };
    let mut findings =
        Findings::new(request.header(), events.item.names.clone(), events.info.labels.clone());
    let (mut results, mut bytes) = (0, 0);
    let mut add = |part: Part| {
        (results, bytes) = (results + part.patterns.len(), bytes + part.patterns.bytes());
        findings.parts.push(part);
        budget.allow_results(results).and_then(|()| budget.allow_bytes(bytes))
    };
    if let (Some(_), Share::Gather(shards)) = (&request.group_by, share) {
        let mut parts: Vec<_> = shards.iter().flat_map(|shard| &shard.parts).collect();
        let name = |part: &Part| part.group.clone().unwrap_or_default();
        parts.sort_by(|a, b| super::findings::natural_order(&name(a), &name(b)));
        parts.into_iter().cloned().try_for_each(add)?;
    } else if let Some(name) = &request.group_by {
        let column = context(events, name).ok_or_else(|| {
            Error::input(format!("The dataset has no column \"{name}\" to group by. Read it with that column as its group."))
        })?;
        let groups = Scope { events, rows: None }.lists(column, |row| row as u32);
        let mut named: Vec<_> = column.names.iter().zip(groups.iter()).collect();
        named.sort_by(|a, b| super::findings::natural_order(a.0, b.0));
        if let Share::Shard(shard) = share {
            let sizes: Vec<_> = named.iter().map(|(_, rows)| rows.len()).collect();
            let mut taken = shard.groups(&sizes).into_iter();
            named.retain(|_| taken.next() == Some(true));
        }
        named.into_iter().try_for_each(|(group, rows)| add(run(Some(group), Some(rows))?))?;
    } else {
        add(run(None, None)?)?;
    }
    match request.constraints.max_per_size.filter(|_| request.shard.is_none()) {
        Some(most) => findings.capped_per_size(most, task),
        None => Ok(findings),
    }
}

//! Retrieve, merge, rerank, pin curated rules on top, filter.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Members, NEVER, accumulate, rescale};
use crate::algorithm::{Algorithm, Reason, ReasonKind, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::math::top_k::TopK;
use crate::training::Query;
use crate::{Error, Result};

pub const PIPELINE: Algorithm = Algorithm { name: "pipeline", start, load };

/// Added to a curated rule's score. Merged scores are at most the number of retrievers.
const PINNED: f32 = 100.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Merge {
    Max,
    Mean,
    Sum,
}

#[derive(Serialize, Deserialize)]
struct Rule<Item> {
    antecedent: Vec<Item>,
    consequent: Item,
    score: f32,
}

#[derive(Serialize, Deserialize)]
struct Stages {
    /// How many members retrieve; they come first.
    retrievers: usize,
    reranker: Option<usize>,
    candidates: usize,
    merge: Merge,
    rules: Vec<Rule<u32>>,
    blocked: Vec<u32>,
}

struct Pipeline {
    stages: Stages,
    members: Members,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    #[derive(Deserialize)]
    struct Params {
        retrievers: String,
        reranker: String,
        candidates: usize,
        merge: Merge,
        rules: String,
        block: String,
    }
    let (params, members): (Params, _) = (setup.params()?, Members::fit(setup)?);
    let code = |id: &str| setup.data.events.item.names.find(id);
    let rules: Vec<Rule<String>> = serde_json::from_str(&params.rules)
        .map_err(|cause| Error::input(format!("The rules of pipeline cannot be read: {cause}.")))?;
    // A rule about an item that the data lacks could never apply.
    let coded = |Rule { antecedent, consequent, score }: &Rule<String>| {
        let antecedent = antecedent.iter().map(|id| code(id)).collect::<Option<_>>()?;
        Some(Rule { antecedent, consequent: code(consequent)?, score: *score })
    };
    let retrieves = |name: &str| params.retrievers.split(',').any(|listed| listed.trim() == name);
    let stages = Stages {
        retrievers: members.0.iter().filter(|member| retrieves(&member.name)).count(),
        reranker: members.0.iter().position(|member| member.name == params.reranker),
        candidates: params.candidates,
        merge: params.merge,
        rules: rules.iter().filter_map(coded).collect(),
        blocked: params.block.split(',').filter_map(|id| code(id.trim())).collect(),
    };
    Ok(fitted(Pipeline { stages, members }))
}

fn load(saved @ Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let (stages, members): (Stages, _) = (reader.meta("stages")?, Members::read(saved)?);
    let items: Vec<_> = stages
        .rules
        .iter()
        .flat_map(|r| r.antecedent.iter().chain([&r.consequent]))
        .chain(&stages.blocked)
        .collect();
    let sound = items.into_iter().all(|&item| (item as usize) < history.items())
        && stages.reranker < Some(members.0.len());
    reader.check(sound, "stages")?;
    Ok(Arc::new(Pipeline { stages, members }))
}

/// Keeps the best `count` unseen items, and the seen ones that score as well, for callers who want them.
fn retrieve(scores: &mut [f32], seen: &[u32], count: usize, top: &mut TopK) {
    let mut unseen = scores.to_vec();
    seen.iter().for_each(|&item| unseen[item as usize] = NEVER);
    let mut kept: Vec<_> =
        top.select(&unseen, count).map(|item| (item, scores[item as usize])).collect();
    let floor = kept.last().map_or(f32::MIN, |last| last.1);
    kept.extend(
        seen.iter().map(|&item| (item, scores[item as usize])).filter(|entry| entry.1 >= floor),
    );
    scores.fill(NEVER);
    kept.into_iter().for_each(|(item, score)| scores[item as usize] = score);
    rescale(scores, seen, false);
}

impl Pipeline {
    fn matching(&self, query: &Query) -> impl Iterator<Item = &Rule<u32>> {
        let has = |item: &u32| query.items.binary_search(item).is_ok();
        self.stages.rules.iter().filter(move |rule| rule.antecedent.iter().all(has))
    }
}

impl Recommender for Pipeline {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let (stages, items, mut top) = (&self.stages, out.len() / queries.len(), TopK::default());
        out.fill(NEVER);
        for member in self.members.0.iter().take(stages.retrievers) {
            let mut scores = member.scores(queries, out.len());
            for (query, row) in queries.iter().zip(scores.chunks_mut(items)) {
                let wanted = if query.wanted == 0 { 10 } else { query.wanted };
                retrieve(row, query.items, stages.candidates.saturating_mul(wanted), &mut top);
            }
            match stages.merge {
                Merge::Max => {
                    out.iter_mut().zip(scores).for_each(|(best, score)| *best = best.max(score))
                }
                Merge::Mean => accumulate(out, 1.0 / stages.retrievers as f32, &scores),
                Merge::Sum => accumulate(out, 1.0, &scores),
            }
        }
        if let Some(reranker) = stages.reranker {
            let mut scores = self.members.0[reranker].scores(queries, out.len());
            queries
                .iter()
                .zip(scores.chunks_mut(items))
                .for_each(|(query, row)| rescale(row, query.items, false));
            let candidates = out.iter_mut().zip(scores).filter(|(merged, _)| merged.is_finite());
            candidates.for_each(|(merged, score)| *merged = score.max(0.0));
        }
        for (query, row) in queries.iter().zip(out.chunks_mut(items)) {
            for rule in self.matching(query) {
                row[rule.consequent as usize] =
                    row[rule.consequent as usize].max(PINNED + rule.score);
            }
            stages.blocked.iter().for_each(|&item| row[item as usize] = NEVER);
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("stages", &self.stages);
        self.members.write(writer);
    }

    fn barred(&self) -> &[u32] {
        &self.stages.blocked
    }

    fn ordered(&self) -> bool {
        self.members.ordered()
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let pinned = self.matching(query).filter(|rule| rule.consequent == item);
        let reason = |rule: &Rule<u32>| Reason {
            kind: ReasonKind::Rule,
            items: rule.antecedent.clone(),
            measures: vec![("score", rule.score.into())],
        };
        pinned
            .max_by(|a, b| a.score.total_cmp(&b.score))
            .map(reason)
            .or_else(|| self.members.reason(query, item))
    }
}

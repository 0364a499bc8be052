//! Models made of other models. Each member is stored as a container within the container.

mod ensemble;
mod fusion;
mod hybrid;
mod pipeline;
mod ranker;

use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

pub use ensemble::ENSEMBLE;
pub use fusion::FUSION;
pub use hybrid::HYBRID;
pub use pipeline::PIPELINE;
pub use ranker::RANKER;

use crate::Result;
use crate::algorithm::{Reason, Recommender, Saved, Setup};
use crate::container::{Reader, Writer};
use crate::training::Query;

const KIND: &str = "model member";
const VERSION: u32 = 1;
const NEVER: f32 = f32::NEG_INFINITY;

struct Member {
    name: String,
    model: Arc<dyn Recommender>,
}

impl Member {
    fn writer(&self) -> Writer<'_> {
        let mut writer = Writer::new(KIND, VERSION);
        self.model.save(&mut writer);
        writer
    }

    fn scores(&self, queries: &[Query], length: usize) -> Vec<f32> {
        let mut scores = vec![0.0; length];
        self.model.score(queries, &mut scores);
        scores
    }
}

/// In the order of the descriptor's `members`.
struct Members(Vec<Arc<Member>>);

impl Members {
    /// Members are cached, so a trial that changes only how they are combined fits nothing.
    fn fit(setup: Setup) -> Result<Self> {
        #[derive(Deserialize)]
        struct Params {
            parts: Vec<Part>,
        }
        #[derive(Deserialize)]
        struct Part {
            name: String,
            params: Value,
        }
        let fit = |Part { name, params }| {
            setup.data.cached(&format!("member/{name}/{}/{params}", setup.seed), || {
                let model = Setup { params: &params, ..setup }.fit((setup.algorithms)(&name)?)?;
                let member = Member { name: name.clone(), model };
                let bytes = member.writer().tensors().map(|(_, bytes)| bytes.len()).sum();
                Ok((member, bytes))
            })
        };
        setup.params::<Params>()?.parts.into_iter().map(fit).collect::<Result<_>>().map(Self)
    }

    fn write(&self, writer: &mut Writer) {
        writer.meta("members", self.0.iter().map(|member| &member.name).collect::<Vec<_>>());
        for (at, member) in self.0.iter().enumerate() {
            let bytes = member.writer().finish();
            writer.copied(&format!("member{at}"), &[bytes.len()], &bytes);
        }
    }

    fn read(saved @ Saved { reader, algorithms, .. }: Saved) -> Result<Self> {
        let member = |(at, name): (usize, String)| {
            let (_, bytes) = reader.raw::<u8>(&format!("member{at}"))?;
            let inner = Reader::open(bytes, KIND, VERSION)?;
            reader.check(!inner.has("member0"), "members")?;
            Ok(Arc::new(Member {
                model: algorithms(&name)?.open(Saved { reader: &inner, ..saved })?,
                name,
            }))
        };
        let members: Vec<_> = reader
            .meta::<Vec<String>>("members")?
            .into_iter()
            .enumerate()
            .map(member)
            .collect::<Result<_>>()?;
        reader.check(!members.is_empty(), "members").map(|()| Self(members))
    }

    fn ordered(&self) -> bool {
        self.0.iter().any(|member| member.model.ordered())
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        self.0.iter().find_map(|member| member.model.reason(query, item))
    }
}

/// Puts a row of scores on a common scale: 0 at its lowest, and 1 at its highest or, if
/// `standard`, one standard deviation up. Seen items do not set the scale, and −∞ stays.
fn rescale(scores: &mut [f32], seen: &[u32], standard: bool) {
    let held: Vec<f32> =
        seen.iter().map(|&item| std::mem::replace(&mut scores[item as usize], NEVER)).collect();
    let (mut n, mut sum, mut squares, mut low, mut high) = (0.0, 0.0, 0.0, f32::MAX, f32::MIN);
    for &score in scores.iter().filter(|score| score.is_finite()) {
        (n, sum, squares) = (n + 1.0, sum + f64::from(score), squares + f64::from(score).powi(2));
        (low, high) = (low.min(score), high.max(score));
    }
    seen.iter().zip(held).for_each(|(&item, score)| scores[item as usize] = score);
    let unit = if standard { (squares / n - (sum / n).powi(2)).sqrt() as f32 } else { high - low };
    match unit > 0.0 {
        true => scores.iter_mut().for_each(|score| *score = (*score - low) / unit),
        // With nothing to tell apart, whatever has a score has a full one.
        false => scores.iter_mut().filter(|score| score.is_finite()).for_each(|score| *score = 1.0),
    }
}

/// `total += weight·scores`, where −∞ on either side counts as nothing unless both have it.
fn accumulate(total: &mut [f32], weight: f32, scores: &[f32]) {
    for (total, &score) in total.iter_mut().zip(scores).filter(|(_, score)| score.is_finite()) {
        *total = weight * score + if total.is_finite() { *total } else { 0.0 };
    }
}

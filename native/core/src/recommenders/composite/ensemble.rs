//! A weighted blend of models' normalised scores.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Members, NEVER, accumulate, rescale};
use crate::algorithm::{Algorithm, Reason, Recommender, fitted};
use crate::container::Writer;
use crate::training::Query;

pub const ENSEMBLE: Algorithm = Algorithm {
    name: "ensemble",
    start: |setup| Ok(fitted(Ensemble { blend: setup.params()?, members: Members::fit(setup)? })),
    load: |saved| {
        Ok(Arc::new(Ensemble {
            blend: saved.reader.meta("blend")?,
            members: Members::read(saved)?,
        }))
    },
};

#[derive(Serialize, Deserialize)]
struct Blend {
    weight1: f32,
    weight2: f32,
    weight3: f32,
    weight4: f32,
    normalization: String,
}

struct Ensemble {
    blend: Blend,
    members: Members,
}

impl Recommender for Ensemble {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let Blend { weight1, weight2, weight3, weight4, ref normalization } = self.blend;
        let items = out.len() / queries.len();
        out.fill(NEVER);
        let weighted = self.members.0.iter().zip([weight1, weight2, weight3, weight4]);
        for (member, weight) in weighted.filter(|(_, weight)| *weight > 0.0) {
            let mut scores = member.scores(queries, out.len());
            for (query, row) in queries.iter().zip(scores.chunks_mut(items)) {
                rescale(row, query.items, normalization == "zscore");
            }
            accumulate(out, weight, &scores);
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("blend", &self.blend);
        self.members.write(writer);
    }

    fn ordered(&self) -> bool {
        self.members.ordered()
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        self.members.reason(query, item)
    }
}

//! One model for known users, another for carts, and a lean toward what is like a given item.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Members, NEVER, accumulate, rescale};
use crate::Result;
use crate::algorithm::{Algorithm, Reason, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::training::Query;

pub const HYBRID: Algorithm = Algorithm { name: "hybrid", start, load };

/// Which member plays each part.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Roles {
    personal: String,
    cart: String,
    semantic: String,
    semantic_weight: f32,
}

struct Hybrid {
    roles: Roles,
    members: Members,
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let roles: Roles = setup.params()?;
    if roles.semantic_weight > 0.0 {
        setup.data.sequences()?;
    }
    Ok(fitted(Hybrid { roles, members: Members::fit(setup)? }))
}

fn load(saved @ Saved { reader, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    Ok(Arc::new(Hybrid { roles: reader.meta("roles")?, members: Members::read(saved)? }))
}

impl Hybrid {
    fn member(&self, name: &str) -> &dyn Recommender {
        let all = &self.members.0;
        &*all.iter().find(|member| member.name == name).unwrap_or(&all[0]).model
    }
}

impl Recommender for Hybrid {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let (roles, items) = (&self.roles, out.len() / queries.len());
        self.member(&roles.personal).score(queries, out);
        let mut other = vec![NEVER; items];
        for (query, row) in queries.iter().zip(out.chunks_mut(items)) {
            rescale(row, query.items, false);
            if query.learned().is_none() {
                // The cart's own suggestions take the upper half; the personal model fills the rest.
                self.member(&roles.cart).score(&[*query], &mut other);
                rescale(&mut other, query.items, false);
                for (score, &cart) in row.iter_mut().zip(&other) {
                    *score = if cart.is_finite() { 0.5 + cart / 2.0 } else { *score * 0.499 };
                }
            }
            let anchor = query.toward.or(query.sequence.last().copied());
            if let Some(anchor) = anchor.filter(|_| roles.semantic_weight > 0.0) {
                self.member(&roles.semantic).similar(anchor, &mut other);
                other[anchor as usize] = NEVER;
                row.iter_mut()
                    .filter(|score| score.is_finite())
                    .for_each(|score| *score *= 1.0 - roles.semantic_weight);
                accumulate(row, roles.semantic_weight, &other);
            }
        }
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("roles", &self.roles);
        self.members.write(writer);
    }

    fn ordered(&self) -> bool {
        self.roles.semantic_weight > 0.0 || self.members.ordered()
    }

    fn reason(&self, query: &Query, item: u32) -> Option<Reason> {
        let Roles { personal, cart, .. } = &self.roles;
        self.member(if query.learned().is_some() { personal } else { cart }).reason(query, item)
    }
}

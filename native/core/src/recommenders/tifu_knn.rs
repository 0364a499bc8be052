//! TIFU-KNN (Hu et al. 2020): a user is the vector of how often they take each item, decayed within
//! and between groups of baskets. score = α·u + (1 − α)·the mean of the k nearest users' vectors.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::drop_zeros;
use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::math::top_k::TopK;
use crate::training::{BothWays, History, Query};

pub const TIFU_KNN: Algorithm = Algorithm { name: "tifu-knn", start, load };

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    k: Option<usize>,
    groups: u32,
    basket_decay: f32,
    group_decay: f32,
    alpha: f32,
}

struct TifuKnn {
    params: Params,
    users: BothWays,
    /// −|v|² ⁄ 2 of each user's vector; −∞ for a user with no event.
    offsets: Vec<f32>,
}

impl Params {
    /// The value of each of a query's items.
    ///
    /// Baskets fall into m groups of x, counted from the newest, so the oldest group may be short.
    /// u = (1 ⁄ m) Σ_groups r_g^(later groups) · (1 ⁄ size) Σ_baskets r_b^(later baskets in the group) · basket
    fn vector(&self, query: &Query) -> Vec<f32> {
        let baskets = query.later_visits.first().map_or(1, |later| later.saturating_add(1));
        let size = baskets.div_ceil(self.groups.max(1));
        let groups = baskets.div_ceil(size);
        let mut own = vec![(0.0, None); query.items.len()];
        for (item, &later) in query.sequence.iter().zip(query.later_visits) {
            let Ok(at) = query.items.binary_search(item) else { continue };
            if own[at].1.replace(later) != Some(later) {
                let (group, within) = (later / size, later % size);
                let members = size.min(baskets.saturating_sub(group * size)).max(1);
                let decay =
                    self.group_decay.powi(group as i32) * self.basket_decay.powi(within as i32);
                own[at].0 += decay / (members * groups) as f32;
            }
        }
        own.into_iter().map(|entry| entry.0).collect()
    }
}

impl TifuKnn {
    /// The vectors follow from the history, so a model file holds only the parameters.
    fn new(params: Params, history: &History) -> Self {
        let (mut users, mut offsets) = (history.pairs.clone(), vec![]);
        for user in 0..users.rows() {
            let vector = params.vector(&history.query(user as u32));
            let square: f32 = vector.iter().map(|x| x * x).sum();
            offsets.push(if vector.is_empty() { f32::NEG_INFINITY } else { -square / 2.0 });
            users.row_mut(user).1.copy_from_slice(&vector);
        }
        Self { params, users: BothWays::new(users), offsets }
    }
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    setup.data.sequences()?;
    Ok(fitted(TifuKnn::new(setup.params()?, &setup.data.history)))
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    Ok(Arc::new(TifuKnn::new(reader.meta("tifu")?, history)))
}

impl Recommender for TifuKnn {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let BothWays { by_user, by_item } = &self.users;
        let (mut nearness, mut top) = (self.offsets.clone(), TopK::default());
        // The paper's 300 would be everyone in a small shop.
        let k = self.params.k.unwrap_or((self.offsets.len() / 10).clamp(1, 300));
        for (query, out) in queries.iter().zip(out.chunks_mut(by_user.cols())) {
            let own = self.params.vector(query);
            // |u − v|² = |u|² − 2(u·v − |v|² ⁄ 2), so the nearest have the largest bracket.
            nearness.copy_from_slice(&self.offsets);
            for (&item, &value) in query.items.iter().zip(&own) {
                by_item.scatter(item as usize, value, &mut nearness);
            }
            query.learned().iter().for_each(|&user| nearness[user as usize] = f32::NEG_INFINITY);
            out.fill(0.0);
            let nearest = top.select(&nearness, k);
            let share = (1.0 - self.params.alpha) / nearest.len().max(1) as f32;
            nearest.for_each(|user| by_user.scatter(user as usize, share, out));
            for (&item, value) in query.items.iter().zip(own) {
                out[item as usize] += self.params.alpha * value;
            }
            drop_zeros(out);
        }
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("tifu", self.params);
    }

    fn ordered(&self) -> bool {
        true
    }
}

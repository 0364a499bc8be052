//! Neighbourhood models: item-KNN, user-KNN and RP3β.

mod similarity;

use std::sync::{Arc, OnceLock};

use serde::Deserialize;

pub use similarity::best_of_each;
use similarity::{Between, Measure, Scratch, Settings, Similarity};

use super::item_item::ItemItem;
use super::{drop_zeros, shortlist_rows};
use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, fitted};
use crate::container::Writer;
use crate::device::Product;
use crate::math::Csr;
use crate::math::touched::Touched;
use crate::training::{BothWays, Query, Weigher, Weighting};

pub const ITEM_KNN: Algorithm =
    Algorithm { name: "item-knn", start: item_knn, load: ItemItem::load };
pub const USER_KNN: Algorithm =
    Algorithm { name: "user-knn", start: user_knn, load: UserKnn::load };
pub const RP3BETA: Algorithm = Algorithm { name: "rp3beta", start: rp3beta, load: ItemItem::load };

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    k: usize,
    #[serde(default)]
    neighbours_of: NeighboursOf,
    #[serde(flatten)]
    settings: Settings,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum NeighboursOf {
    #[default]
    History,
    Candidate,
}

fn neighbours(setup: Setup, between: Between) -> Result<(Params, Weigher, Arc<BothWays>, Csr)> {
    let mut params: Params = setup.params()?;
    if matches!(params.settings.similarity, Measure::Count | Measure::Jaccard | Measure::Lift) {
        params.settings.weighting = Weighting::Binary;
    }
    let weigher = Weigher::new(params.settings.weighting, &setup.data.history);
    let x = setup.data.weighted(&weigher)?;
    let similarity = Similarity::new(params.settings, between, x.clone());
    let lists = similarity.neighbours(setup.data, params.k, setup.task)?;
    Ok((params, weigher, x, lists))
}

fn scale_rows_to_one(lists: &mut Csr) {
    for row in 0..lists.rows() {
        let values = lists.row_mut(row).1;
        let total = values.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        values.iter_mut().for_each(|value| *value /= total);
    }
}

fn item_knn(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, weigher, _, lists) = neighbours(setup, Between::Items)?;
    let by_candidate = params.neighbours_of == NeighboursOf::Candidate;
    let weights = if by_candidate { lists.transposed() } else { lists };
    Ok(fitted(ItemItem { weights, weigher, by_candidate }))
}

/// RP3β (Paudel et al. 2016): the chance of walking item → user → item, each step raised to α,
/// over the target's popularity to the β.
fn rp3beta(setup: Setup) -> Result<Box<dyn Trainer>> {
    #[derive(Deserialize)]
    struct Params {
        k: usize,
        alpha: f32,
        beta: f32,
        normalize: bool,
        weighting: Weighting,
    }
    let Params { k, alpha, beta, normalize, weighting } = setup.params()?;
    let weigher = Weigher::new(weighting, &setup.data.history);
    let x = setup.data.weighted(&weigher)?;
    let transitions = |rows: &Csr| {
        let total = |row| rows.row(row).1.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let totals: Vec<f32> = (0..rows.rows()).map(total).collect();
        rows.map(|row, _, value| (value / totals[row]).powf(alpha))
    };
    let (to_users, to_items) = rayon::join(|| transitions(&x.by_item), || transitions(&x.by_user));
    let popularity = setup.data.history.popularity.iter();
    let penalties: Vec<f32> = popularity.map(|&count| (count as f32).powf(-beta)).collect();
    let mut weights = best_of_each(setup.data.items(), k, setup.task, |item, scratch| {
        let row = &mut scratch.row;
        row.compute(to_users.row(item), &to_items);
        for (value, &other) in row.values.iter_mut().zip(&row.indices) {
            let own = other as usize == item;
            *value = if own { f32::NEG_INFINITY } else { *value * penalties[other as usize] };
        }
    })?;
    if normalize {
        scale_rows_to_one(&mut weights);
    }
    Ok(fitted(ItemItem { weights, weigher, by_candidate: false }))
}

struct UserKnn {
    lists: Csr,
    k: usize,
    settings: Settings,
    weigher: Weigher,
    x: Arc<BothWays>,
    /// Finds the neighbours of an ad-hoc list of items; built at the first such query.
    similarity: OnceLock<Similarity>,
}

fn user_knn(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (Params { k, settings, .. }, weigher, x, lists) = neighbours(setup, Between::Users)?;
    Ok(fitted(UserKnn { lists, k, settings, weigher, x, similarity: OnceLock::new() }))
}

impl UserKnn {
    fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
        let lists = Csr::read("neighbours", (history.users(), history.users()), reader)?;
        let (k, settings): (_, Settings) = (reader.meta("k")?, reader.meta("similarity")?);
        let weigher = Weigher::new(settings.weighting, history);
        let x = Arc::new(BothWays::new(weigher.matrix(history)));
        Ok(Arc::new(Self { lists, k, settings, weigher, x, similarity: OnceLock::new() }))
    }

    fn neighbours_of(&self, query: &Query, scratch: &mut Scratch) -> Csr {
        let build = || Similarity::new(self.settings, Between::Users, self.x.clone());
        let similarity = self.similarity.get_or_init(build);
        let mut values = self.weigher.weights(query);
        similarity.weigh(query.items, &mut values);
        let own = query.extends.map(|user| user as usize);
        similarity.compare((query.items, &values), own, None, scratch);
        let mut list = Csr::new(self.lists.cols());
        scratch.push_best(self.k, &mut list);
        list
    }
}

impl Recommender for UserKnn {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let mut scratch = Scratch::default();
        for (query, out) in queries.iter().zip(out.chunks_mut(self.x.by_user.cols())) {
            out.fill(0.0);
            let add = |(user, weight)| self.x.by_user.scatter(user as usize, weight, out);
            match query.user {
                Some(user) => self.lists.pairs(user as usize).for_each(add),
                None => self.neighbours_of(query, &mut scratch).pairs(0).for_each(add),
            }
            drop_zeros(out);
        }
    }

    fn shortlist(&self, query: &Query, _: &dyn Fn(u32) -> bool, out: &mut Touched) -> bool {
        let neighbours = query.user.map(|user| self.lists.row(user as usize));
        neighbours.is_some_and(|neighbours| shortlist_rows(&self.x.by_user, neighbours, out))
    }

    fn product(&self, queries: &[Query]) -> Option<Product<'_>> {
        let mut neighbours = Csr::new(self.lists.cols());
        for query in queries {
            let list = self.lists.pairs(query.user? as usize);
            list.for_each(|(user, weight)| neighbours.push(user, weight));
            neighbours.end_row();
        }
        Some(Product::Sparse { queries: neighbours, weights: &self.x.by_user })
    }

    fn gains_from_batches(&self) -> bool {
        false
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        self.lists.write("neighbours", writer);
        writer.meta("k", self.k);
        writer.meta("similarity", self.settings);
    }
}

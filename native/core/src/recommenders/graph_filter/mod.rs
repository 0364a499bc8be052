//! Filters on the graph of users and items: GF-CF (Shen et al. 2021), BSPM (Choi et al. 2023) and
//! ChebyCF (Kim et al. 2025). With N = Dᵤ^-γ X Dᵢ^-½, P = NᵀN and V its leading eigenvectors,
//!
//! scores = (x·Dᵢ^-β h(P) Dᵢ^β + α·x·Dᵢ^-β′ VVᵀ Dᵢ^β′)·sharpen(P).
//!
//! Along V the curve h is only a factor for each column. The other eigenvalues are small and close
//! together, so there a polynomial of `hops` terms stands in for it, at a fraction of the cost.

mod operator;
mod spectrum;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tunery_linalg::multiply;

use crate::Result;
use crate::algorithm::{Algorithm, Recommender, Saved, Setup, Trainer, diverged, fitted};
use crate::container::Writer;
use crate::math::sparse::add_rows;
use crate::math::{Csr, Matrix};
use crate::training::{BothWays, Query, Weigher, Weighting};
use operator::{Operator, Series, WIDTH};
use spectrum::{Spectrum, leading};

pub const GRAPH_FILTER: Algorithm = Algorithm { name: "graph-filter", start, load };

/// The descriptor's bound on `order`.
const MOST_TERMS: usize = 33;
/// Fewer queries than this go through the graph one by one.
const FEWEST_IN_PANEL: usize = 4;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    order: usize,
    flatness: f64,
    hops: usize,
    rank: usize,
    low_pass: f32,
    item_power: f32,
    low_pass_power: Option<f32>,
    user_power: f32,
    shrinkage: f32,
    sharpening: f64,
    sharpening_order: usize,
    weighting: Weighting,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Filter {
    blur: Series,
    /// β, with the factor of each eigenvector. The first is that of `blur` too.
    bands: Vec<(f32, Vec<f32>)>,
    sharpen: Option<Series>,
}

struct Graph {
    n: BothWays,
    degrees: Vec<f32>,
}

struct GraphFilter {
    filter: Filter,
    graph: Arc<Graph>,
    vectors: Matrix,
    /// Dᵢ^β for each band.
    scales: Vec<Vec<f32>>,
    weigher: Weigher,
}

impl Graph {
    fn new(x: &BothWays, user_power: f32, shrinkage: f32) -> Self {
        // Faded events can add up to next to nothing, which must not be divided by.
        let degrees_of = |rows: &Csr| -> Vec<f32> {
            let degree = |row| rows.row(row).1.iter().sum::<f32>().max(1.0) + shrinkage;
            (0..rows.rows()).map(degree).collect()
        };
        let (users, degrees) = (degrees_of(&x.by_user), degrees_of(&x.by_item));
        // Dividing by the lightest user's factor keeps every eigenvalue within 1.
        let heaviest =
            users.iter().fold(1f32, |most, degree| most.max(degree.powf(0.5 - user_power)));
        let factors: Vec<f32> = users.iter().map(|d| d.powf(-user_power) / heaviest).collect();
        let n = x.by_user.map(|user, item, value| value * factors[user] / degrees[item].sqrt());
        Self { n: BothWays::new(n), degrees }
    }
}

/// ChebyCF's plateau, ½ − ½·sign(t)·|t|^φ at t = 1 − 2λ. As its authors do, this takes the values at
/// the Chebyshev extrema and places them at the roots. Of order 1 it is P itself.
fn plateau(order: usize, flatness: f64) -> Series {
    if order == 1 {
        return Series::through(|eigenvalue| eigenvalue, 1, 1.0);
    }
    let value = |node: usize| {
        // A sine, so that the middle node is exactly 0.
        let t = (std::f64::consts::PI * (0.5 - node as f64 / order as f64)).sin();
        0.5 + 0.5 * t.signum() * t.abs().powf(flatness)
    };
    Series::of_values(value, order, 1.0)
}

/// One step of ds/dt = −sP: Euler's of order 1, and Runge and Kutta's of order 4.
fn sharpening(time: f64, order: usize) -> Series {
    let taylor = |eigenvalue: f64| {
        (1..=order).rev().fold(1.0, |rest, j| 1.0 - time * eigenvalue * rest / j as f64)
    };
    Series::through(taylor, order, 1.0)
}

fn design(params: &Params, eigenvalues: &[f32]) -> Filter {
    let curve = plateau(params.order, params.flatness);
    let blur = match eigenvalues.last() {
        Some(&rest) if params.hops < params.order => {
            let near = Series::through(|at| curve.at(at), params.hops, rest.max(1e-3));
            Series::through(|at| near.at(at), params.hops, 1.0)
        }
        _ => curve.clone(),
    };
    let lacking = |&value: &f32| (curve.at(value.into()) - blur.at(value.into())) as f32;
    let mut bands = vec![(params.item_power, eigenvalues.iter().map(lacking).collect::<Vec<_>>())];
    match params.low_pass_power.filter(|&power| power != params.item_power) {
        Some(power) => bands.push((power, vec![params.low_pass; eigenvalues.len()])),
        None => bands[0].1.iter_mut().for_each(|factor| *factor += params.low_pass),
    }
    let sharpen =
        (params.sharpening > 0.0).then(|| sharpening(params.sharpening, params.sharpening_order));
    Filter { blur, bands, sharpen }
}

fn start(setup: Setup) -> Result<Box<dyn Trainer>> {
    let (params, data): (Params, _) = (setup.params()?, setup.data);
    let Params { weighting, user_power, shrinkage, rank, .. } = params;
    let weigher = Weigher::new(weighting, &data.history);
    let graph = Arc::new(Graph::new(&*data.weighted(&weigher)?, user_power, shrinkage));
    // Ranks are found a power of two at a time, so that trials share them and still repeat exactly.
    let found = rank.next_power_of_two().max(WIDTH);
    let key = format!("spectrum/{weighting:?}/{user_power}/{shrinkage}/{found}/{}", setup.seed);
    let spectrum = match rank {
        0 => Arc::new(Spectrum { values: vec![], vectors: Matrix::zeros(data.items(), 0) }),
        _ => data.cached(&key, || {
            let spectrum = leading(&graph.n, found, setup.seed, setup.task)?;
            let bytes = size_of_val(spectrum.vectors.values());
            Ok((spectrum, bytes))
        })?,
    };
    let rank = rank.min(spectrum.values.len());
    let vectors = spectrum.vectors.part(0..data.items(), 0..rank);
    if !vectors.is_finite() {
        return Err(diverged());
    }
    Ok(fitted(GraphFilter::new(design(&params, &spectrum.values[..rank]), graph, vectors, weigher)))
}

fn load(Saved { reader, history, .. }: Saved) -> Result<Arc<dyn Recommender>> {
    let (filter, items): (Filter, _) = (reader.meta("filter")?, history.items());
    let vectors = match reader.has("eigenvectors") {
        true => Matrix::read("eigenvectors", items, reader)?,
        false => Matrix::zeros(items, 0),
    };
    let n = BothWays::new(Csr::read("graph", (history.users(), items), reader)?);
    let degrees: Vec<f32> = reader.vector("degrees")?;
    let brief = |series: &Series| (1..=MOST_TERMS).contains(&series.coefficients.len());
    let sound = degrees.len() == items
        && filter.sharpen.iter().chain([&filter.blur]).all(brief)
        && (1..=2).contains(&filter.bands.len())
        && filter.bands.iter().all(|band| band.1.len() == vectors.cols());
    reader.check(sound, "filter")?;
    let weigher = Weigher::new(reader.meta("weighting")?, history);
    Ok(Arc::new(GraphFilter::new(filter, Arc::new(Graph { n, degrees }), vectors, weigher)))
}

impl GraphFilter {
    fn new(filter: Filter, graph: Arc<Graph>, vectors: Matrix, weigher: Weigher) -> Self {
        let powers = |band: &(f32, _)| graph.degrees.iter().map(|d| d.powf(band.0)).collect();
        Self { scales: filter.bands.iter().map(powers).collect(), filter, graph, vectors, weigher }
    }

    /// `out = inputs·V·diag(factors)·Vᵀ`.
    fn project(&self, inputs: &Csr, factors: &[f32], out: &mut [f32]) {
        if factors.is_empty() {
            return out.fill(0.0);
        }
        let mut codes = Matrix::zeros(inputs.rows(), factors.len());
        for row in 0..inputs.rows() {
            let ((items, values), code) = (inputs.row(row), codes.row_mut(row));
            add_rows(code, items, values, &self.vectors);
            code.iter_mut().zip(factors).for_each(|(code, factor)| *code *= factor);
        }
        multiply(out, inputs.cols(), codes.view(), self.vectors.view().t());
    }

    /// Adds `inputs·series(P)` to `out`, or without inputs replaces `out` by `out·series(P)`.
    fn spread(&self, series: &Series, inputs: Option<&Csr>, out: &mut [f32]) {
        let items = self.graph.degrees.len();
        let width = if out.len() / items < FEWEST_IN_PANEL { 1 } else { WIDTH };
        let mut operator = Operator::new(&self.graph.n, width);
        let mut panel = operator.panel();
        for (first, rows) in (0..).step_by(width).zip(out.chunks_mut(width * items)) {
            let values = panel.values_mut();
            values.fill(0.0);
            for (lane, row) in rows.chunks_mut(items).enumerate() {
                let mut put = |item: usize, value| values[item * width + lane] = value;
                match inputs {
                    Some(all) => all.pairs(first + lane).for_each(|(i, x)| put(i as usize, x)),
                    None => (0..items).for_each(|item| put(item, std::mem::take(&mut row[item]))),
                }
            }
            operator.apply(series, &mut panel);
            // A tile at a time, so that each of the panel's cache lines is fetched once.
            for (start, tile) in (0..items).step_by(64).zip(panel.values().chunks(64 * width)) {
                for (lane, row) in rows.chunks_mut(items).enumerate() {
                    let column = tile[lane..].iter().step_by(width);
                    row[start..].iter_mut().zip(column).for_each(|(sum, value)| *sum += value);
                }
            }
        }
    }
}

impl Recommender for GraphFilter {
    fn score(&self, queries: &[Query], out: &mut [f32]) {
        let (Filter { blur, bands, sharpen }, items) = (&self.filter, self.graph.degrees.len());
        let given = self.weigher.rows(queries, items);
        for (at, ((_, factors), scales)) in bands.iter().zip(&self.scales).enumerate() {
            let inputs = given.map(|_, item, weight| weight / scales[item]);
            if at == 0 {
                self.project(&inputs, factors, out);
                self.spread(blur, Some(&inputs), out);
                for row in out.chunks_mut(items) {
                    row.iter_mut().zip(scales).for_each(|(score, scale)| *score *= scale);
                }
            } else {
                let mut band = vec![0.0; out.len()];
                self.project(&inputs, factors, &mut band);
                let scaled = band.iter().zip(scales.iter().cycle());
                out.iter_mut().zip(scaled).for_each(|(sum, (score, scale))| *sum += score * scale);
            }
        }
        sharpen.iter().for_each(|series| self.spread(series, None, out));
    }

    fn save<'a>(&'a self, writer: &mut Writer<'a>) {
        writer.meta("filter", &self.filter);
        writer.meta("weighting", self.weigher.weighting);
        writer.vector("degrees", &self.graph.degrees);
        self.graph.n.by_user.write("graph", writer);
        if self.vectors.cols() > 0 {
            self.vectors.write("eigenvectors", writer);
        }
    }
}

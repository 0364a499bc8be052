//! Which patterns are wanted. The same test serves while mining and on stored results.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::measures::Measure;
use crate::mining::patterns::{NEXT, Stats, length, sides};
use crate::strings::Strings;
use crate::{Error, Result};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Constraints {
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    pub min_antecedent: Option<usize>,
    pub max_antecedent: Option<usize>,
    pub min_consequent: Option<usize>,
    pub max_consequent: Option<usize>,
    /// Pairs of antecedent and consequent sizes.
    pub shapes: Vec<(usize, usize)>,
    pub items: Option<Vec<String>>,
    pub antecedent_items: Option<Vec<String>>,
    pub consequent_items: Option<Vec<String>>,
    pub not_in_antecedent: Vec<String>,
    pub not_in_consequent: Vec<String>,
    /// Items listed for one side may not be on the other.
    pub exclusive_sides: bool,
    pub contains: Vec<String>,
    pub excludes: Vec<String>,
    pub min: BTreeMap<Measure, f64>,
    pub max: BTreeMap<Measure, f64>,
    pub max_per_size: Option<usize>,
    pub sort_by: Option<Measure>,
}

/// `Constraints` with names turned into codes.
#[derive(Clone, Debug)]
pub struct Filter {
    pub lengths: (usize, usize),
    /// The least and most items, for the antecedent and the consequent.
    pub sizes: [(usize, usize); 2],
    shapes: Vec<(usize, usize)>,
    /// By item code, for the antecedent and the consequent.
    pub barred: [Vec<bool>; 2],
    contains: Vec<u32>,
    bounds: Vec<(Measure, f64, f64)>,
}

fn codes(wanted: &[String], names: &Strings) -> Result<Vec<u32>> {
    let unknown =
        |name| Error::input(format!("The data has no item \"{name}\". Check its spelling."));
    wanted.iter().map(|name| names.find(name).ok_or_else(|| unknown(name))).collect()
}

impl Filter {
    pub fn new(given: &Constraints, names: &Strings) -> Result<Self> {
        let bar = |allowed: [&Option<Vec<String>>; 2],
                   refused: &[String],
                   other: &Option<Vec<_>>| {
            let mut barred = vec![false; names.len()];
            for allowed in allowed.into_iter().flatten() {
                let mut outside = vec![true; names.len()];
                codes(allowed, names)?.into_iter().for_each(|code| outside[code as usize] = false);
                barred.iter_mut().zip(outside).for_each(|(barred, outside)| *barred |= outside);
            }
            let other = other.as_deref().filter(|_| given.exclusive_sides).unwrap_or_default();
            for refused in [refused, &given.excludes, other] {
                codes(refused, names)?.into_iter().for_each(|code| barred[code as usize] = true);
            }
            Ok::<_, Error>(barred)
        };
        let (left, right) = (&given.antecedent_items, &given.consequent_items);
        let range = |min: Option<usize>, max: Option<usize>, shaped: Option<usize>| {
            (min.unwrap_or(1), max.unwrap_or(usize::MAX).min(shaped.unwrap_or(usize::MAX)))
        };
        let shapes = || given.shapes.iter();
        let mut bounds: Vec<_> =
            given.min.iter().map(|(&m, &min)| (m, min, f64::INFINITY)).collect();
        bounds.extend(given.max.iter().map(|(&m, &max)| (m, f64::NEG_INFINITY, max)));
        Ok(Self {
            lengths: range(given.min_length, given.max_length, shapes().map(|s| s.0 + s.1).max()),
            sizes: [
                range(given.min_antecedent, given.max_antecedent, shapes().map(|s| s.0).max()),
                range(given.min_consequent, given.max_consequent, shapes().map(|s| s.1).max()),
            ],
            shapes: given.shapes.clone(),
            barred: [
                bar([&given.items, left], &given.not_in_antecedent, right)?,
                bar([&given.items, right], &given.not_in_consequent, left)?,
            ],
            contains: codes(&given.contains, names)?,
            bounds,
        })
    }

    /// By item code: barred from both sides.
    pub fn barred_everywhere(&self) -> Vec<bool> {
        self.barred[0].iter().zip(&self.barred[1]).map(|(left, right)| left & right).collect()
    }

    /// The most items that a rule can have.
    pub fn longest_rule(&self) -> usize {
        self.lengths.1.min(self.sizes[0].1.saturating_add(self.sizes[1].1))
    }

    /// The lower bound on a measure; −∞ if there is none.
    pub fn least(&self, measure: Measure) -> f64 {
        let bounds = self.bounds.iter().filter(|bound| bound.0 == measure);
        bounds.fold(f64::NEG_INFINITY, |least, bound| least.max(bound.1))
    }

    pub fn bounds(&self, measure: Measure) -> bool {
        self.bounds.iter().any(|bound| bound.0 == measure)
    }

    /// The same filter without its bounds on `measure`.
    pub fn without(&self, measure: Measure) -> Self {
        let bounds = self.bounds.iter().copied().filter(|bound| bound.0 != measure).collect();
        Self { bounds, ..self.clone() }
    }

    /// Whether it asks for more than lengths and allowed items, which miners see to themselves.
    pub fn is_selective(&self) -> bool {
        !self.contains.is_empty() || !self.bounds.is_empty()
    }

    /// A pattern that is not a rule is tested as an antecedent.
    pub fn accepts(&self, items: &[u32], stats: &Stats, total: f64) -> bool {
        let (left, right) = sides(items);
        let shape = (length(left), length(right));
        let within = |size: usize, (least, most): (usize, usize)| (least..=most).contains(&size);
        let allowed = |side: &[u32], barred: &[bool]| {
            side.iter().all(|&item| item == NEXT || !barred[item as usize])
        };
        let measured = |&(measure, least, most): &(Measure, f64, f64)| {
            (least..=most).contains(&measure.of(stats, shape.0 + shape.1, total))
        };
        within(shape.0 + shape.1, self.lengths)
            && (right.is_empty()
                || within(shape.0, self.sizes[0]) && within(shape.1, self.sizes[1]))
            && (self.shapes.is_empty() || self.shapes.contains(&shape))
            && self.bounds.iter().all(measured)
            && allowed(left, &self.barred[0])
            && allowed(right, &self.barred[1])
            && self.contains.iter().all(|item| items.contains(item))
    }
}

//! Stochastic gradient descent in waves. The samples of a wave all read the same weights, and then
//! their changes are added. So no update is lost, however many lanes a device has.

use tunery_core::device::{Descent, Rule};
use tunery_core::learning::Rates;
use tunery_core::math::Matrix;
use tunery_core::{Result, Task};

use crate::Gpu;
use crate::array::{Array, Dense};
use crate::launch::shader;

/// The learning rate times the steps that the busiest row takes in a wave, on average. Steps that
/// do not see each other overshoot once this nears 1.
const STALENESS: f32 = 0.25;

pub struct Waves {
    gpu: Gpu,
    rule: Rule,
    rates: Rates,
    table: Dense,
    samples: Array,
    wave: usize,
    /// For each sample of the largest wave, the change to each row that it names.
    changes: Dense,
}

/// The words of a sample, and how many of them name rows.
fn shape(rule: Rule) -> (usize, usize) {
    match rule {
        Rule::Rating { .. } => (3, 2),
        Rule::Pairwise { parts, pairs, .. } => (parts + 2 * pairs, parts + 2 * pairs),
    }
}

impl Waves {
    pub fn new(gpu: &Gpu, rule: Rule, rates: Rates, table: &Matrix) -> Result<Self> {
        let words = shape(rule).1 * table.cols();
        let changes = gpu.dense((gpu.scratch_words() / words).clamp(1, gpu.limits.wave), words)?;
        let (table, samples) = (gpu.upload_matrix(table)?, gpu.zeros(0)?);
        let waves = Self { gpu: gpu.clone(), rule, rates, table, samples, wave: 1, changes };
        waves.run(0, 0)?;
        Ok(waves)
    }

    fn run(&self, first: usize, count: usize) -> Result<()> {
        let (gpu, (words, rows), cols) = (&self.gpu, shape(self.rule), self.table.cols);
        let launch = match self.rule {
            Rule::Rating { mean } => shader!(gpu, "sum", "rating").floats([("mean", mean)]),
            Rule::Pairwise { parts, pairs, factors } => shader!(gpu, "pairwise")
                .constant("PARTS", parts)
                .constant("PAIRS", pairs)
                .ints([("factors", factors)]),
        };
        launch
            .writes("changes", &self.changes.array)
            .reads("table", &self.table.array)
            .reads("samples", &self.samples)
            .ints([("first", first), ("cols", cols)])
            .floats([("rate", self.rates.learning_rate), ("kept", self.rates.kept())])
            .groups(count)?;
        shader!(gpu, "apply")
            .adds("table", &self.table.array)
            .reads("changes", &self.changes.array)
            .reads("samples", &self.samples)
            .ints([("first", first), ("cols", cols), ("words", words), ("rows", rows)])
            .each(count * rows * cols)
    }
}

impl Descent for Waves {
    fn load(&mut self, samples: &[u32]) -> Result<()> {
        let (words, rows) = shape(self.rule);
        let mut steps = vec![0.0f64; self.table.rows];
        let step = |slot: usize| match self.rule {
            Rule::Pairwise { parts: 3, pairs, .. } if slot == 2 => 0.1 * pairs as f64,
            Rule::Pairwise { parts, pairs, .. } if slot < parts => pairs as f64,
            _ => 1.0,
        };
        for sample in samples.chunks(words) {
            (0..rows).for_each(|slot| steps[sample[slot] as usize] += step(slot));
        }
        let busiest = steps.into_iter().fold(1.0, f64::max) as f32 / (samples.len() / words) as f32;
        let wave = STALENESS / (self.rates.learning_rate * busiest);
        self.wave = (wave as usize).clamp(1, self.changes.rows);
        self.samples = self.gpu.upload(samples)?;
        Ok(())
    }

    fn epoch(&mut self, task: &Task) -> Result<()> {
        let count = self.samples.len / shape(self.rule).0;
        (0..count).step_by(self.wave).try_for_each(|first| {
            task.check()?;
            self.run(first, self.wave.min(count - first))
        })
    }

    fn table(&self) -> Result<Matrix> {
        self.gpu.download_matrix(&self.table)
    }
}

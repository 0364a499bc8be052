//! What a model is told of the user or basket that it scores for.

/// Whom to recommend for: a user of the training data, or anyone with these items.
#[derive(Clone, Copy, Debug, Default)]
pub struct Query<'a> {
    pub user: Option<u32>,
    /// Distinct and ascending.
    pub items: &'a [u32],
    /// The summed value of each of `items`.
    pub values: &'a [f32],
    /// Oldest first, repeats included. Only `ordered` recommenders can count on it.
    pub sequence: &'a [u32],
    /// The time between each event of `sequence` and the one before.
    pub gaps: &'a [f32],
    /// A code per context column, or empty when the context is unknown.
    pub context: &'a [u32],
    /// The length of the list that is wanted; 0 if it is not known.
    pub wanted: usize,
    /// An item to lean toward, for models that blend in similarity to one.
    pub toward: Option<u32>,
}

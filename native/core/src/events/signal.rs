//! What a row says of its user's interest in its item.

/// The steps toward a purchase, after the two that show no interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// A removal, a dislike, or a 0 among ones.
    Against,
    /// A sale that was returned whole. It was still bought with the rest of its basket.
    Returned,
    View,
    Cart,
    /// Also any event of a table whose events have no kinds.
    Purchase,
}

const STAGES: [Stage; 5] =
    [Stage::Against, Stage::Returned, Stage::View, Stage::Cart, Stage::Purchase];
const TARGET: u8 = 8;

/// As stored: the stage's position, plus 8 if the row is of a kind to predict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(pub u8);

impl Signal {
    pub const PLAIN: Self = Self(Stage::Purchase as u8 | TARGET);
    pub const AGAINST: Self = Self(Stage::Against as u8);

    pub fn is_valid(self) -> bool {
        usize::from(self.0 & !TARGET) < STAGES.len()
    }

    #[inline]
    pub fn stage(self) -> Stage {
        STAGES[usize::from(self.0 & !TARGET)]
    }

    pub fn returned(self) -> Self {
        Self(self.0 & TARGET | Stage::Returned as u8)
    }

    /// Whether a ranking model may learn from it as a positive.
    #[inline]
    pub fn shows_interest(self) -> bool {
        self.stage() >= Stage::View
    }

    /// Whether recommending its item is a hit.
    #[inline]
    pub fn is_target(self) -> bool {
        self.0 & TARGET != 0 && self.shows_interest()
    }

    /// Whether miners and reports count it.
    #[inline]
    pub fn is_in_basket(self) -> bool {
        self.0 & TARGET != 0 && self.stage() != Stage::Against
    }
}

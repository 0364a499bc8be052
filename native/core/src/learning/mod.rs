//! What models that learn by gradient steps share.

mod adam;
mod boosting;
mod forest;
mod hogwild;
mod negatives;
mod pairwise;
mod shared;

pub use adam::Adam;
pub use boosting::{Boosting, Lists};
pub use forest::Forest;
pub use hogwild::{Hogwild, draw_epoch, epoch};
pub use negatives::Negatives;
pub use pairwise::{Rates, pairwise_step};
pub use shared::{SharedFloat, SharedVector};

//! What models that learn by gradient steps share.

mod adam;
mod hogwild;
mod negatives;
mod pairwise;
mod shared;

pub use adam::Adam;
pub use hogwild::{Hogwild, draw_epoch, epoch};
pub use negatives::Negatives;
pub use pairwise::{Rates, pairwise_step};
pub use shared::{SharedFloat, SharedVector};

//! What the lines of one order share: a customer and a time.

use crate::events::{Column, MISSING};

/// Some exports write an order's own cells on its first line only. If no later line of any order
/// has the cell, copies it to those lines, and says how many they were.
pub fn fill_down<T: Copy>(basket: &Column, cells: &mut [T], blank: impl Fn(T) -> bool) -> usize {
    if !cells.iter().any(|&cell| blank(cell)) {
        return 0;
    }
    let mut known = vec![None; basket.names.len()];
    for (&code, &cell) in basket.codes.iter().zip(&*cells) {
        match known.get_mut(code as usize) {
            Some(first @ None) => *first = Some(cell),
            Some(Some(_)) if !blank(cell) => return 0,
            _ => (),
        }
    }
    let mut filled = 0;
    for (&code, cell) in basket.codes.iter().zip(cells).filter(|(_, cell)| blank(**cell)) {
        if let Some(&Some(first)) = known.get(code as usize).filter(|c| !c.is_none_or(&blank)) {
            (*cell, filled) = (first, filled + 1);
        }
    }
    filled
}

/// How many baskets have more than one user, as when order numbers start again for each customer.
pub fn shared_baskets(basket: &Column, user: &Column) -> usize {
    const SHARED: u32 = MISSING - 1;
    let mut owners = vec![MISSING; basket.names.len()];
    for (&code, &user) in basket.codes.iter().zip(&user.codes).filter(|pair| *pair.1 != MISSING) {
        if let Some(owner) = owners.get_mut(code as usize) {
            *owner = if *owner == MISSING || *owner == user { user } else { SHARED };
        }
    }
    owners.into_iter().filter(|&owner| owner == SHARED).count()
}

//! Puts a second table into the codes of a first.

use std::sync::Arc;

use crate::Result;
use crate::events::{Column, Events, MISSING};
use crate::strings::Strings;

/// `column` in the codes of `names`; IDs that are new get codes after those.
pub fn recoded(column: &Column, names: &Strings) -> Column {
    let mut extended = names.clone();
    let mut code = |id| {
        names.find(id).unwrap_or_else(|| {
            extended.push(id);
            extended.len() as u32 - 1
        })
    };
    let new: Vec<u32> = column.names.iter().map(&mut code).collect();
    let codes = column.codes.iter().map(|&old| new.get(old as usize).copied().unwrap_or(MISSING));
    Column { codes: codes.collect(), names: Arc::new(extended) }
}

/// The rows of `test`, with the user, item and context codes of `train`.
pub fn aligned(train: &Events, test: &Events) -> Result<Events> {
    let context = train.context.iter().map(|(name, own)| {
        let empty = || Column { codes: vec![MISSING; test.rows()], names: own.names.clone() };
        let other = test.context.iter().find(|other| other.0 == *name);
        (name.clone(), other.map_or_else(empty, |other| recoded(&other.1, &own.names)))
    });
    Ok(Events {
        item: recoded(&test.item, &train.item.names),
        user: Some(recoded(test.users()?, &train.users()?.names)),
        basket: test.basket.clone(),
        time: test.time.clone(),
        value: test.value.clone(),
        utility: test.utility.clone(),
        signals: test.signals.clone(),
        context: context.collect(),
        ..Events::default()
    })
}

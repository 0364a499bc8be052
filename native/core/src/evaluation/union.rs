//! Two tables as one, so that two models can be tested on the same events under the same mask.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHasher};

use super::Fold;
use super::align::{aligned, recoded};
use super::splits::{Role, Split};
use crate::events::{Column, Events, MISSING};
use crate::strings::Strings;
use crate::training::Groups;
use crate::{Result, require};

/// A basket with no user is often numbered by its line in the file, so it is named by its items.
fn named_by_content(events: &Events) -> Result<Events> {
    let baskets = events.baskets()?;
    let groups = Groups::new(&baskets.codes, baskets.names.len(), 0..events.rows() as u32);
    let (mut seen, mut names) = (FxHashMap::<u64, u32>::default(), Strings::default());
    for rows in groups.iter() {
        let id = |&row: &u32| events.item.names.get(events.item.codes[row as usize]);
        let (mut items, mut hasher) =
            (rows.iter().map(id).collect::<Vec<_>>(), FxHasher::default());
        items.sort_unstable();
        items.hash(&mut hasher);
        let copies = seen.entry(hasher.finish()).and_modify(|copies| *copies += 1).or_default();
        names.push(&format!("{:x}-{copies}", hasher.finish()));
    }
    let basket = Some(Column { codes: baskets.codes.clone(), names: Arc::new(names) });
    Ok(Events { basket, ..events.clone() })
}

/// The rows of `a` and then of `b`, in the columns that both have.
pub fn concatenated(a: &Events, b: &Events) -> Result<Events> {
    fn numbers<T: Copy>(a: &Option<Vec<T>>, b: &Option<Vec<T>>) -> Option<Vec<T>> {
        Some([&a.as_ref()?[..], b.as_ref()?].concat())
    }
    fn signals(events: &Events) -> impl Iterator<Item = u8> {
        (0..events.rows() as u32).map(|row| events.signal(row).0)
    }
    let join = |a: &Column, b: &Column| Column {
        codes: [&a.codes[..], &b.codes].concat(),
        names: b.names.clone(),
    };
    let other = aligned(a, b)?;
    let baskets = a.basket.as_ref().zip(b.basket.as_ref());
    let contexts = a.context.iter().zip(&other.context);
    Ok(Events {
        item: join(&a.item, &other.item),
        user: (a.user.is_some() || b.user.is_some()).then_some(join(a.users()?, other.users()?)),
        basket: baskets.map(|(a, b)| join(a, &recoded(b, &a.names))),
        time: numbers(&a.time, &b.time),
        value: numbers(&a.value, &b.value),
        utility: numbers(&a.utility, &b.utility),
        signals: (a.signals.is_some() || b.signals.is_some())
            .then(|| signals(a).chain(signals(b)).collect()),
        context: contexts.map(|((name, a), (_, b))| (name.clone(), join(a, b))).collect(),
        ..Events::default()
    })
}

/// Every event of two tables once.
pub struct Union {
    pub events: Arc<Events>,
    sides: [Arc<Events>; 2],
    /// For each side, the row of `events` that each of its rows is.
    places: [Vec<u32>; 2],
}

impl Union {
    /// Two rows are the same event if they agree in user, item and time; without times, in basket.
    pub fn new(sides @ [a, b]: &[Arc<Events>; 2]) -> Result<Self> {
        let both = match a.user.is_none() && b.user.is_none() {
            true => concatenated(&named_by_content(a)?, &named_by_content(b)?)?,
            false => concatenated(a, b)?,
        };
        let users = &both.users()?.codes;
        let when = |row: usize| match (&both.time, &both.basket) {
            (Some(time), _) => time[row].to_bits(),
            (None, basket) => basket.as_ref().map_or(MISSING, |basket| basket.codes[row]).into(),
        };
        let key =
            |row: u32| (users[row as usize], both.item.codes[row as usize], when(row as usize));
        let (first, all) = (a.rows() as u32, both.rows() as u32);
        let mut order: Vec<u32> = (0..all).collect();
        order.sort_unstable_by_key(|&row| (key(row), row));
        let mut twins = vec![None; b.rows()];
        for same in order.chunk_by(|&x, &y| key(x) == key(y)) {
            let (of_a, of_b) = same.split_at(same.partition_point(|&row| row < first));
            of_a.iter().zip(of_b).for_each(|(&x, &y)| twins[(y - first) as usize] = Some(x));
        }
        let mut rows: Vec<u32> = (0..first).collect();
        let place = |(row, twin): (u32, Option<u32>)| {
            twin.unwrap_or_else(|| {
                rows.push(row);
                rows.len() as u32 - 1
            })
        };
        let places = [(0..first).collect(), (first..all).zip(twins).map(place).collect()];
        Ok(Self { events: Arc::new(both.select(&rows)), sides: sides.clone(), places })
    }

    /// The one fold of `split`, and what each side has of that fold's training events.
    pub fn cut(&self, split: &Split) -> Result<(Fold, [Events; 2])> {
        let roles = split.roles(&self.events, &split.groups(&self.events)?, 0)?;
        let training = [0, 1].map(|side| {
            let places = (0..).zip(&self.places[side]);
            let rows = places.filter(|(_, at)| roles[**at as usize] == Role::Train).map(|at| at.0);
            self.sides[side].select(&rows.collect::<Vec<_>>())
        });
        require!(
            training.iter().all(|events| events.rows() > 0),
            "One side has no events outside the test part. Give test data with --test."
        );
        Ok((Fold::split(&self.events, split, &Arc::default())?.swap_remove(0), training))
    }
}

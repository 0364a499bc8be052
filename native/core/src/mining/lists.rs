//! Many short lists in one allocation.

#[derive(Clone, Debug)]
pub struct Lists<T = u32> {
    pub values: Vec<T>,
    /// One more than there are lists.
    starts: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { values: vec![], starts: vec![0] }
    }
}

impl<T: Copy> Lists<T> {
    /// Sorts the values into `count` lists by key, keeping their order. Walks `pairs` twice.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self
    where
        T: Default,
    {
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(key, _)| starts[key as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut values = vec![T::default(); starts[count + 1] as usize];
        pairs.for_each(|(key, value)| {
            let next = &mut starts[key as usize + 1];
            values[*next as usize] = value;
            *next += 1;
        });
        starts.pop();
        Self { values, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn span(&self, list: usize) -> std::ops::Range<usize> {
        self.starts[list] as usize..self.starts[list + 1] as usize
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.values[self.span(list)]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        self.starts.windows(2).map(|pair| &self.values[pair[0] as usize..pair[1] as usize])
    }

    /// The values added since the last list ended.
    pub fn open(&mut self) -> &mut [T] {
        let start = self.starts[self.len()] as usize;
        &mut self.values[start..]
    }

    #[inline]
    pub fn end_list(&mut self) {
        self.starts.push(self.values.len() as u32);
    }

    #[inline]
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.values.extend(list);
        self.end_list();
    }

    /// Lets `edit` shorten each list in place: it returns how many values at the front to keep.
    pub fn rewrite(&mut self, mut edit: impl FnMut(&mut [T]) -> usize) {
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.starts[1..] {
            let length = edit(&mut self.values[start..*end as usize]);
            if kept != start {
                self.values.copy_within(start..start + length, kept);
            }
            kept += length;
            start = std::mem::replace(end, kept as u32) as usize;
        }
        self.values.truncate(kept);
    }
}

impl<T: Copy + Ord> Lists<T> {
    /// The lists' positions in dictionary order.
    pub fn sorted_order(&self) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        order.sort_unstable_by(|&a, &b| self.get(a as usize).cmp(self.get(b as usize)));
        order
    }
}

impl Lists {
    /// For each value below `count`, the lists that hold it.
    pub fn inverted(&self, count: usize) -> Self {
        let pairs = self.iter().zip(0..).flat_map(|(list, at)| list.iter().map(move |&v| (v, at)));
        Self::grouped(count, pairs)
    }
}

/// Moves the values that `keep` returns to the front, and says how many there are.
#[inline]
pub fn compact<T: Copy>(list: &mut [T], mut keep: impl FnMut(T) -> Option<T>) -> usize {
    let mut kept = 0;
    for at in 0..list.len() {
        if let Some(value) = keep(list[at]) {
            list[kept] = value;
            kept += 1;
        }
    }
    kept
}

/// Sums by item, cleared in time proportional to the items touched.
pub struct Tally {
    pub counts: Vec<u32>,
    pub touched: Vec<u32>,
}

impl Tally {
    pub fn new(items: usize) -> Self {
        Self { counts: vec![0; items], touched: vec![] }
    }

    #[inline]
    pub fn add(&mut self, item: u32, weight: u32) {
        let count = &mut self.counts[item as usize];
        if *count == 0 {
            self.touched.push(item);
        }
        *count += weight;
    }

    /// The items with at least `least`, ascending, each with its sum. Clears the tally.
    pub fn take(&mut self, least: u32) -> Vec<(u32, u32)> {
        let sums =
            self.touched.drain(..).map(|i| (i, std::mem::take(&mut self.counts[i as usize])));
        let mut found: Vec<_> = sums.filter(|&(_, sum)| sum >= least).collect();
        found.sort_unstable();
        found
    }

    /// Lends the cleared array to `work` as a map from each of `items` to its position plus one.
    pub fn numbering<R>(&mut self, items: &[(u32, u32)], work: impl FnOnce(&[u32]) -> R) -> R {
        items.iter().zip(1..).for_each(|(&(item, _), number)| self.counts[item as usize] = number);
        let result = work(&self.counts);
        items.iter().for_each(|&(item, _)| self.counts[item as usize] = 0);
        result
    }
}

use serde_json::json;

use super::*;
use crate::mining::patterns::{NEXT, THEN};

const ITEMS: usize = 4;

/// Events as a time and a mask of items.
type Sequence = Vec<(f64, u32)>;

fn random_sequences(random: &mut Random, count: usize) -> (Vec<Sequence>, Events) {
    let single = random.below(4) == 0;
    let sequence = |_| {
        let mut time = 0.0;
        let events = 1 + random.below(5);
        let event = |_| {
            time += 1.0 + random.below(3) as f64;
            let more = if single { 0 } else { random.below(16) & random.below(16) };
            (time, (1 << random.below(ITEMS) | more) as u32)
        };
        (0..events).map(event).collect()
    };
    let sequences: Vec<Sequence> = (0..count).map(sequence).collect();
    let mut rows = vec![];
    for (user, sequence) in (0..).zip(&sequences) {
        for &(time, mask) in sequence {
            rows.extend(members(mask).into_iter().map(|item| (user, time, item)));
        }
    }
    random.shuffle(&mut rows);
    let events = Events {
        user: Some(column(rows.iter().map(|row| row.0).collect(), count)),
        time: Some(rows.iter().map(|row| row.1).collect()),
        item: column(rows.iter().map(|row| row.2).collect(), ITEMS),
        ..Events::default()
    };
    (sequences, events)
}

fn holds(sequence: &[(f64, u32)], pattern: &[u32], since: Option<f64>, gaps: (f64, f64)) -> bool {
    let Some((&set, rest)) = pattern.split_first() else { return true };
    sequence.iter().enumerate().any(|(at, &(time, mask))| {
        mask & set == set
            && since.is_none_or(|since| (gaps.0..=gaps.1).contains(&(time - since)))
            && holds(&sequence[at + 1..], rest, Some(time), gaps)
    })
}

/// Every list of sets with up to `room` items in all.
fn patterns(room: u32) -> Vec<Vec<u32>> {
    let firsts = (1..1u32 << ITEMS).filter(|set| set.count_ones() <= room);
    let starting = |set: u32| {
        let rests = patterns(room - set.count_ones()).into_iter().chain([vec![]]);
        rests.map(move |rest| [vec![set], rest].concat())
    };
    firsts.flat_map(starting).collect()
}

fn spelled(pattern: &[u32]) -> Vec<u32> {
    pattern.iter().map(|&set| members(set)).collect::<Vec<_>>().join(&NEXT)
}

#[test]
fn patterns_and_strict_rules_match_brute_force() {
    let candidates = patterns(5);
    for seed in 0..80 {
        let mut random = Random::new(seed);
        let (sequences, events) = random_sequences(&mut random, 8);
        let gaps = ([0.0, 2.0][random.below(2)], [1e9, 2.0, 4.0][random.below(3)]);
        let sizes = [1..=9, 1..=1, 2..=3, 1..=9][random.below(4)].clone();
        let min_count = 1 + random.below(3) as u32;
        let count = |pattern: &[u32]| {
            sequences.iter().filter(|s| holds(s, pattern, None, gaps)).count() as u32
        };
        let wanted = |p: &&Vec<u32>| {
            p.iter().all(|set| sizes.contains(&set.count_ones())) && count(p) >= min_count
        };
        let cut = |p: &[u32], at: usize| Stats::rule(count(p), count(&p[..at]), count(&p[at..]));
        let (mut expected, mut rules) = (vec![], vec![]);
        for p in candidates.iter().filter(wanted) {
            expected.push((
                spelled(p),
                if p.len() > 1 { cut(p, p.len() - 1) } else { Stats::of(count(p)) },
            ));
            for at in 1..p.len() {
                let rule = [spelled(&p[..at]), vec![THEN], spelled(&p[at..])].concat();
                rules.push((rule, Stats { score: 0.5, ..cut(p, at) }));
            }
        }
        let settings = json!({
            "minCount": min_count, "minGap": gaps.0, "maxGap": gaps.1, "minEventSize": sizes.start(),
            "maxEventSize": sizes.end(), "orderingProbability": 0.5, "constraints": {"maxLength": 5},
        });
        let found = |job| sorted(mine(&events, merged(settings.clone(), json!({"job": job}))));
        assert_eq!(found("sequences"), sorted(expected), "seed {seed}");
        assert_eq!(found("strict-rules"), sorted(rules), "seed {seed}");
    }
}

/// A limit on gaps, even one that nothing reaches, turns off the copying of projections.
#[test]
fn copied_projections_change_nothing() {
    let mut random = Random::new(3);
    let rows = 6000;
    let events = Events {
        user: Some(column((0..rows).map(|row| row / 30).collect(), 200)),
        time: Some((0..rows).map(|_| random.below(12) as f64).collect()),
        item: column((0..rows).map(|_| (random.unit().powi(3) * 600.0) as u32).collect(), 600),
        ..Events::default()
    };
    for min_gap in [0, 3] {
        let settings = json!({"job": "sequences", "minCount": 5, "minGap": min_gap});
        let found = mine(&events, settings.clone());
        assert!(found.len() > 1000, "{}", found.len());
        assert!(found == mine(&events, merged(settings, json!({"maxGap": 99}))));
    }
}

#[test]
fn rules_in_any_order_match_brute_force() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let (sequences, events) = random_sequences(&mut random, 10);
        let (min_count, confidence) = (1 + random.below(3) as u32, random.below(7) as f64 / 10.0);
        let has = |part: &[(f64, u32)], set: u32| {
            part.iter().fold(0, |all, event| all | event.1) & set == set
        };
        let count = |a: u32, c: u32| {
            let splits =
                |s: &&Sequence| (0..=s.len()).any(|at| has(&s[..at], a) && has(&s[at..], c));
            sequences.iter().filter(splits).count() as u32
        };
        let mut expected = vec![];
        for (a, c) in
            (1..16u32).flat_map(|a| (1..16u32).map(move |c| (a, c))).filter(|(a, c)| a & c == 0)
        {
            let factorial = |n: u32| f64::from((1..=n).product::<u32>());
            let score = factorial(a.count_ones()) * factorial(c.count_ones())
                / factorial((a | c).count_ones());
            let stats = Stats { score, ..Stats::rule(count(a, c), count(a, 0), count(0, c)) };
            if stats.count >= min_count
                && f64::from(stats.count) / f64::from(stats.left) >= confidence
            {
                expected.push(([members(a), vec![THEN], members(c)].concat(), stats));
            }
        }
        let constraints = json!({"min": {"confidence": confidence}});
        let found = mine(
            &events,
            json!({"job": "any-order-rules", "minCount": min_count, "constraints": constraints}),
        );
        assert_eq!(sorted(found), sorted(expected), "seed {seed}");
    }
}

use serde_json::json;

use super::*;
use crate::Code;
use crate::mining::patterns::THEN;
use crate::mining::rules::measures::Measure;

fn algorithms() -> Vec<Value> {
    let named =
        ["auto", "fpgrowth", "eclat", "fin", "lcm", "apriori"].map(|a| json!({"algorithm": a}));
    let modes = [
        json!({"algorithm": "eclat", "diffsets": true}),
        json!({"algorithm": "apriori", "lowMemory": true}),
    ];
    named.into_iter().chain(modes).collect()
}

/// The count of every set of items.
fn counts(masks: &[u32], items: usize) -> Vec<u32> {
    (0..1u32 << items)
        .map(|set| masks.iter().filter(|&mask| mask & set == set).count() as u32)
        .collect()
}

fn all_rules(counts: &[u32], min_count: u32) -> impl Iterator<Item = (u32, u32, Stats)> {
    let (sets, count) = (1..counts.len() as u32, |set: u32| counts[set as usize]);
    let pairs = sets.clone().flat_map(move |a| sets.clone().map(move |c| (a, c)));
    pairs
        .filter(move |&(a, c)| a & c == 0 && count(a | c) >= min_count)
        .map(move |(a, c)| (a, c, Stats::rule(count(a | c), count(a), count(c))))
}

fn rule((a, c, stats): (u32, u32, Stats)) -> (Vec<u32>, Stats) {
    ([members(a), vec![THEN], members(c)].concat(), stats)
}

#[test]
fn itemsets_match_brute_force() {
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let (baskets, items) =
            (1 + random.below(if seed % 4 == 0 { 400 } else { 30 }), 1 + random.below(11));
        let masks = random_masks(&mut random, baskets, items);
        let (counts, events) = (counts(&masks, items), table(&masks, items));
        let min_count = 1 + random.below(baskets.div_ceil(3)) as u32;
        let lengths = if seed % 2 == 0 {
            1..=99
        } else {
            1 + random.below(2) as u32..=2 + random.below(3) as u32
        };
        for kind in ["all", "closed", "maximal"] {
            let wanted = |&set: &u32| {
                let larger =
                    (0..items).filter(|i| set >> i & 1 == 0).map(|i| counts[set as usize | 1 << i]);
                let (count, most) = (counts[set as usize], larger.max().unwrap_or(0));
                let unbeaten =
                    kind == "all" || most < if kind == "closed" { count } else { min_count };
                count >= min_count && lengths.contains(&set.count_ones()) && unbeaten
            };
            let expected = (1..1 << items)
                .filter(wanted)
                .map(|set| (members(set), Stats::of(counts[set as usize])));
            let expected = sorted(expected.collect());
            let constraints = json!({"minLength": lengths.start(), "maxLength": lengths.end()});
            let settings = json!({"job": "itemsets", "kind": kind, "minCount": min_count, "constraints": constraints});
            let first = mine(&events, settings.clone());
            assert_eq!(sorted(first.clone()), expected, "seed {seed}, {kind}");
            for algorithm in algorithms() {
                assert_eq!(
                    mine(&events, merged(settings.clone(), algorithm.clone())),
                    first,
                    "seed {seed}, {kind}, {algorithm}"
                );
            }
        }
    }
}

/// Too many items for brute force; these reach the sparse projections and the shared levels.
#[test]
fn algorithms_agree_on_sparse_data() {
    let mut random = Random::new(7);
    let baskets: Vec<u32> = (0..30_000).map(|row| row / 10).collect();
    let items = baskets.iter().map(|_| (random.unit().powi(3) * 900.0) as u32).collect();
    let events = Events {
        item: column(items, 900),
        basket: Some(column(baskets, 3000)),
        ..Events::default()
    };
    for kind in ["all", "closed", "maximal"] {
        let settings = json!({"job": "itemsets", "kind": kind, "minCount": 2});
        let all: Vec<_> =
            algorithms().into_iter().map(|a| mine(&events, merged(settings.clone(), a))).collect();
        assert!(all[0].len() > 10_000 && all.iter().all(|found| *found == all[0]), "{kind}");
    }
}

#[test]
fn constrained_rules_match_brute_force() {
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let masks = random_masks(&mut random, 25, 7);
        let (min_count, confidence) = (1 + random.below(5) as u32, random.below(10) as f64 / 10.0);
        let [not_left, not_right, needed] = [(); 3].map(|()| (1 << random.below(14)) & 127);
        let (most_left, most_right) = (1 + random.below(5) as u32, 1 + random.below(3) as u32);
        let names = |mask| members(mask).iter().map(u32::to_string).collect::<Vec<_>>();
        let constraints = json!({
            "min": {"confidence": confidence}, "max": {"lift": 2}, "contains": names(needed),
            "notInAntecedent": names(not_left), "notInConsequent": names(not_right),
            "maxAntecedent": most_left, "maxConsequent": most_right,
        });
        let counts = counts(&masks, 7);
        let expected = all_rules(&counts, min_count).filter(|&(a, c, s)| {
            f64::from(s.count) / f64::from(s.left) >= confidence
                && s.count * 25 <= 2 * s.left * s.right
                && (a & not_left, c & not_right, (a | c) & needed) == (0, 0, needed)
                && a.count_ones() <= most_left
                && c.count_ones() <= most_right
        });
        let found = mine(
            &table(&masks, 7),
            json!({"job": "rules", "minCount": min_count, "constraints": constraints}),
        );
        assert_eq!(sorted(found), sorted(expected.map(rule).collect()), "seed {seed}");
    }
}

#[test]
fn top_rules_are_the_first_of_all_rules() {
    for seed in 0..400 {
        let mut random = Random::new(seed);
        let baskets = 5 + random.below(40);
        let masks = random_masks(&mut random, baskets, 7);
        let measure = [Measure::Leverage, Measure::Lift, Measure::Confidence, Measure::Coverage]
            [seed as usize % 4];
        let (k, min_count) = (1 + random.below(30), 1 + random.below(3) as u32);
        let (most_left, most_right) = (1 + random.below(4) as u32, 1 + random.below(3) as u32);
        let (epsilon, confidence) =
            ([0.0, 0.0, 0.01][random.below(3)], [0.0, 0.6][random.below(2)]);
        let counts = counts(&masks, 7);
        let allowed = |&(a, c, s): &(u32, u32, Stats)| {
            a.count_ones() <= most_left
                && c.count_ones() <= most_right
                && f64::from(s.count) / f64::from(s.left) >= confidence
        };
        let mut expected: Found = all_rules(&counts, min_count).filter(allowed).map(rule).collect();
        let key = |(items, stats): &(Vec<u32>, Stats)| {
            let value = measure.of(stats, 0, baskets as f64) - epsilon * (items.len() - 3) as f64;
            (-value, !stats.count, items.len(), items.clone())
        };
        expected.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
        expected.truncate(k);
        let constraints = json!({"maxAntecedent": most_left, "maxConsequent": most_right, "min": {"confidence": confidence}});
        let settings = json!({
            "job": "top-rules", "k": k, "measure": measure, "epsilon": epsilon, "minCount": min_count,
            "constraints": constraints,
        });
        assert_eq!(mine(&table(&masks, 7), settings), expected, "seed {seed}");
    }
}

#[test]
fn high_utility_itemsets_match_brute_force() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let baskets = 1 + random.below(40);
        let masks = random_masks(&mut random, baskets, 9);
        let mut events = table(&masks, 9);
        let utilities: Vec<f64> =
            (0..events.rows()).map(|_| random.below(20) as f64 / 2.0).collect();
        let (least, longest) =
            (1.0 + random.below(20 * baskets) as f64, 1 + random.below(12) as u32);
        let of = |set: u32| {
            let holds = |&row: &usize| {
                masks[events.baskets().unwrap().codes[row] as usize] & set == set
                    && set >> events.item.codes[row] & 1 == 1
            };
            let count = masks.iter().filter(|&mask| mask & set == set).count() as u32;
            let score = (0..utilities.len()).filter(holds).map(|row| utilities[row]).sum();
            (members(set), Stats { score, ..Stats::of(count) })
        };
        let sets = (1..512u32).filter(|set| set.count_ones() <= longest);
        let expected = sorted(sets.map(of).filter(|found| found.1.score >= least).collect());
        events.utility = Some(utilities);
        let settings =
            json!({"job": "utility", "minUtility": least, "constraints": {"maxLength": longest}});
        assert_eq!(sorted(mine(&events, settings)), expected, "seed {seed}");
    }
}

#[test]
fn communities_match_the_transitive_closure() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let masks: Vec<u32> =
            (0..25).map(|_| 1 << random.below(10) | 1 << random.below(10)).collect();
        let (counts, confidence) = (counts(&masks, 10), random.below(5) as f64 / 10.0);
        let edge = |a: u32, b: u32| {
            let both = counts[1 << a | 1 << b];
            a == b || both > 0 && f64::from(both) / f64::from(counts[1 << a]) >= confidence
        };
        let mut reach: Vec<u32> =
            (0..10).map(|a| (0..10).map(|b| u32::from(edge(a, b)) << b).sum()).collect();
        for (via, from) in (0..10).flat_map(|via| (0..10).map(move |from| (via, from))) {
            reach[from] |= if reach[from] >> via & 1 == 1 { reach[via] } else { 0 };
        }
        let community = |a: usize| {
            let own: Vec<u32> = members(reach[a])
                .into_iter()
                .filter(|&b| reach[b as usize] >> a & 1 == 1)
                .collect();
            let sink = own == members(reach[a]);
            (own, sink)
        };
        let expected: std::collections::BTreeSet<_> =
            (0..10).filter(|a| counts[1 << a] > 0).map(community).collect();
        let settings =
            json!({"job": "communities", "constraints": {"min": {"confidence": confidence}}});
        let found =
            mine(&table(&masks, 10), settings).into_iter().map(|(items, s)| (items, s.left == 0));
        assert_eq!(found.collect::<std::collections::BTreeSet<_>>(), expected, "seed {seed}");
    }
}

#[test]
fn an_explosion_stops_at_each_cap() {
    let events = table(&[u32::MAX >> 1, u32::MAX >> 2, u32::MAX >> 3], 31);
    for algorithm in algorithms() {
        for (cap, flag) in [
            ("maxResults", "--max-results"),
            ("maxMemory", "--max-memory"),
            ("timeout", "--timeout"),
        ] {
            let settings =
                json!({"job": "itemsets", "minCount": 1, cap: u32::from(cap != "timeout")});
            let error = try_mine(&events, merged(settings, algorithm.clone())).unwrap_err();
            assert!(
                error.code == Code::Limit && error.message.contains(flag),
                "{algorithm}: {error}"
            );
        }
    }
}

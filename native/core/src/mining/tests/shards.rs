use serde_json::json;

use super::*;
use crate::mining::gather;

/// Through the stored form, as shards travel between machines.
fn shards_of(events: &Events, settings: &Value, count: usize) -> Vec<Findings> {
    let one = |index| {
        let shard = json!({"shard": {"index": index, "count": count}});
        let found = try_mine(events, merged(settings.clone(), shard)).unwrap();
        Findings::from_bytes(&found.to_bytes()).unwrap()
    };
    (0..count).map(one).collect()
}

fn assert_same(events: &Events, settings: &Value, count: usize) -> usize {
    let task = &Task::default();
    let shards = shards_of(events, settings, count);
    let gathered = gather(events, &request(settings.clone()), &shards, task).unwrap();
    let whole = try_mine(events, settings.clone()).unwrap();
    let bytes = |found: &Findings| found.ordered(usize::MAX, task).unwrap().to_bytes();
    assert!(bytes(&gathered) == bytes(&whole), "{count} shards of {settings}");
    whole.count()
}

#[test]
fn shards_of_items_sum_to_the_whole() {
    let searches = [
        json!({"algorithm": "fpgrowth"}),
        json!({"algorithm": "eclat"}),
        json!({"algorithm": "eclat", "diffsets": true}),
        json!({"algorithm": "fin"}),
        json!({"algorithm": "lcm"}),
        json!({"kind": "closed"}),
        json!({"kind": "maximal"}),
    ];
    let mut found = 0;
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let (baskets, items) = (1 + random.below(120), 1 + random.below(8));
        let events = table(&random_masks(&mut random, baskets, items), items);
        let constraints = match seed % 4 {
            0 => json!({"minLength": 2, "maxLength": 3}),
            1 => json!({"maxPerSize": 3, "contains": ["0"]}),
            2 => json!({"min": {"confidence": 0.6}}),
            _ => json!({}),
        };
        for (job, search) in
            ["itemsets", "rules"].iter().flat_map(|job| searches.iter().map(move |s| (job, s)))
        {
            let settings = json!({"job": job, "minCount": 1 + random.below(baskets.div_ceil(3)), "constraints": constraints});
            found += assert_same(&events, &merged(settings, search.clone()), 1 + random.below(9));
        }
    }
    assert!(found > 10_000);
}

#[test]
fn shards_divide_the_work() {
    let events = table(&[0b1111_1111; 3], 8);
    let settings = json!({"job": "itemsets", "minCount": 1, "algorithm": "fpgrowth"});
    let counts: Vec<_> = shards_of(&events, &settings, 2).iter().map(Findings::count).collect();
    // The item of rank r is the rarest of 2^r itemsets.
    assert_eq!(counts, [1 + 8 + 16 + 128, 2 + 4 + 32 + 64]);
}

#[test]
fn shards_of_groups_sum_to_the_whole() {
    let mut random = Random::new(1);
    let mut events = table(&random_masks(&mut random, 300, 7), 7);
    let baskets = &events.basket.as_ref().unwrap().codes;
    let groups = column(baskets.iter().map(|basket| basket * basket % 23).collect(), 23);
    events.context.push(("store".into(), groups));
    for job in ["itemsets", "rules", "top-rules"] {
        for count in [1, 4, 30] {
            let settings = json!({"job": job, "minCount": 2, "groupBy": "store"});
            assert!(assert_same(&events, &settings, count) > 0);
        }
    }
}

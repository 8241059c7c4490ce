use std::collections::{BTreeMap, BTreeSet};

use super::distinct::Distinct;
use super::*;
use crate::fields::{FieldReader, FieldRules, LineFacts, Origin, Values};
use crate::time::{Time, TimeOptions, TimeRules};

#[test]
fn measures_agree_with_sorting_however_the_parts_are_merged() {
    let mut rng = fastrand::Rng::with_seed(3);
    let measures = [
        "sum(n)",
        "min(n)",
        "max(n)",
        "distinct(n)",
        "p0(n)",
        "p50(n)",
        "p99.9(n)",
        "mean(n)",
    ];
    let options = TableOptions {
        by: vec!["k".into()],
        measures: measures.map(String::from).into(),
        ..TableOptions::default()
    };
    let (query, origin) = (
        TableQuery::new(&options, &FieldRules::default()).unwrap(),
        Origin::default(),
    );
    let (mut reader, mut values) = (FieldReader::new(&query.fields, &origin), Values::default());
    let (mut parts, mut naive) = (
        <[Groups; 4]>::default(),
        BTreeMap::<String, Vec<i128>>::new(),
    );
    for _ in 0..5000 {
        let (key, number) = (
            rng.u8(1..).ilog2().to_string(),
            rng.i64(..) >> rng.u32(..64),
        );
        reader
            .read(
                format!("k={key} n={number}").as_bytes(),
                LineFacts::default(),
                &mut values,
            )
            .unwrap();
        let lines = rng.usize(1..4);
        parts[rng.usize(..4)]
            .add(&query, None, &values, lines as u64)
            .unwrap();
        naive
            .entry(key)
            .or_default()
            .extend(vec![i128::from(number); lines]);
    }
    let mut all = Groups::default();
    parts.into_iter().for_each(|part| all.merge(part).unwrap());
    let table = Table::new(&query, all, &TimeRules::default()).unwrap();
    assert_eq!(table.rows().len(), naive.len());
    assert!(
        table
            .rows()
            .is_sorted_by_key(|row| std::cmp::Reverse(row.count()))
    );
    for row in table.rows() {
        let key = str::from_utf8(row.values().next().unwrap().unwrap()).unwrap();
        let numbers = naive.get_mut(key).unwrap();
        numbers.sort();
        let (found, count): (Vec<String>, _) = (row.measures().flatten().collect(), numbers.len());
        let (sum, distinct) = (
            numbers.iter().sum(),
            BTreeSet::from_iter(numbers.iter()).len(),
        );
        assert_eq!(row.count(), count as u64);
        assert_eq!(
            found[..4],
            [sum, numbers[0], numbers[count - 1], distinct as i128].map(|n| n.to_string())
        );
        let ranks = [1, count.div_ceil(2), (count * 999).div_ceil(1000)];
        for (found, rank) in found[4..].iter().zip(ranks) {
            assert!(
                (found.parse::<i128>().unwrap() - numbers[rank - 1]).abs() * 100
                    <= numbers[rank - 1].abs()
            );
        }
        assert!((found[7].parse::<f64>().unwrap() * count as f64 / sum as f64 - 1.0).abs() < 1e-12);
    }
}

#[test]
fn distinct_is_exact_to_ten_thousand_and_close_above() {
    for count in [0, 17, 10_000, 10_001, 30_000, 170_000, 600_000_u32] {
        let mut parts = [Distinct::new(), Distinct::new(), Distinct::new()];
        for value in 0..count {
            parts[0].add(&value.to_le_bytes());
            parts[1 + usize::from(value % 50 == 0)].add(&value.to_le_bytes());
        }
        let [whole, most, mut rest] = parts;
        rest.merge(most);
        assert_eq!(rest.count(), whole.count());
        let allowed = if count <= 10_000 {
            0
        } else {
            u64::from(count) / 50
        };
        assert!(
            whole.count().abs_diff(count.into()) <= allowed,
            "{count}: {}",
            whole.count()
        );
    }
}

#[test]
fn spans_follow_the_clock_through_its_changes() {
    // Changes by an hour, at midnight, and by half an hour.
    for (zone, changes) in [
        ("Europe/Paris", [1_711_846_800, 1_729_990_800]),
        ("America/Havana", [1_710_046_800, 1_730_610_000]),
        ("Australia/Lord_Howe", [1_712_415_600, 1_728_142_200]),
    ] {
        let zone = Some(zone.into());
        let Ok(rules) = TimeRules::new(&TimeOptions {
            zone,
            ..TimeOptions::default()
        }) else {
            return eprintln!("skipped: this system has no time zones");
        };
        for (length, change) in [60, 3600, 7200, 21_600, 86_400]
            .into_iter()
            .flat_map(|length| changes.map(|change| (length, change)))
        {
            let mut spans = Spans::new(length, &rules);
            let seconds = (change - 200_000..change + 200_000).step_by(20);
            let starts: Vec<i64> = seconds.clone().map(|second| spans.start(second)).collect();
            for (second, &start) in seconds.zip(&starts).step_by(7) {
                assert_eq!(Spans::new(length, &rules).start(second), start);
                let reading = |second| rules.civil(Time::from_unix(second, 0)).unix_seconds();
                assert!(
                    start <= second
                        && reading(start).div_euclid(length) == reading(second).div_euclid(length)
                );
                assert!(reading(start) % length == 0 || start == change);
            }
            let starts = Vec::from_iter(BTreeSet::from_iter(starts));
            for pair in starts.windows(2) {
                assert_eq!(spans.after(pair[0]), pair[1], "{length} at {change}");
            }
        }
    }
}

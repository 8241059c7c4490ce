//! One table of cases against every strategy, and the strategy that each case is meant for.

use super::numbers::archive_of;
use super::*;
use Strategy::{Expand, Rare, Skeleton, Start, Strings, Values};

/// A regex, the most lines that are wanted, and the strategy that should count them.
const CASES: [(&str, Option<u64>, Strategy); 10] = [
    ("FATAL", None, Skeleton),
    ("^$|nowhere", None, Skeleton),
    ("[0-9] ms in [0-9a-f]{9}", None, Skeleton),
    ("took 4242", None, Rare),
    ("^7[0-9]{3}77 ", None, Rare),
    ("took [1-4]", None, Values),
    ("", None, Skeleton),
    ("IDS", None, Strings),
    (r"([0-9])\1 ", Some(3), Start),
    (r"([0-9])\1 ", None, Expand),
];

#[test]
fn every_strategy_answers_every_case_and_the_policy_picks_the_one_for_it() {
    let mut rng = Rng::with_seed(1);
    let ids: Vec<_> = (0..9000)
        .map(|_| format!("{:032x}", rng.u128(..)))
        .collect();
    let line = |(number, id)| {
        let level = if number % 4000 == 7 { "FATAL" } else { "INFO" };
        format!("{} {level} took {} ms in {id}\n", 97 * number, rng.u16(..))
    };
    let text: String = ids.iter().enumerate().map(line).collect();
    let (archive, mut forced) = (archive_of(text.into(), 0, false), [0; Strategy::ALL.len()]);
    for (regex, most, meant) in CASES {
        let regex = regex.replace("IDS", &ids[..5].join("|"));
        let (pattern, oracle) = (extended(&regex), fancy_regex::Regex::new(&regex).unwrap());
        let pattern = if meant == Strings {
            fixed(&regex.split('|').map(Vec::from).collect::<Vec<_>>(), false)
        } else {
            pattern
        };
        let is_match = |line: &[u8]| oracle.is_match(str::from_utf8(line).unwrap()).unwrap();
        let max_count = most.map(Natural::from);
        let counting = Options {
            report: Report::Count,
            max_count,
            ..Options::default()
        };
        let used = |strategy| {
            let options = Options {
                strategy,
                ..counting.clone()
            };
            run(&pattern, options, &archive).unwrap().1.stats.strategies
        };
        assert_eq!(used(None)[meant as usize], 1, "{regex}: {:?}", used(None));
        Strategy::ALL
            .into_iter()
            .for_each(|way| forced[way as usize] += used(Some(way))[way as usize]);
        for options in [counting.clone(), random_options(&mut rng)] {
            check_lines(0, &pattern, options, &archive, is_match);
        }
    }
    assert!(forced.iter().all(|&blocks| blocks > 0), "{forced:?}");
}

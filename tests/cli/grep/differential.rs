//! Seeded random searches of random archives, against GNU grep on the plain texts.
//!
//! `CSLP_GREP_CASES` sets the number of cases, and `CSLP_GREP_SEED` the first of them. A failure
//! names its seed, and leaves its files in a folder.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use fastrand::Rng;

use super::cases::{Case, Flavor, pack};
use super::has_gnu_grep;
use crate::support::{BINARY, find_tool};

/// The cases that share their files.
const ROUND: u64 = 10;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|value| value.parse().expect(name))
}

fn run(
    mut command: Command,
    folder: &Path,
    case: &Case,
    files: &[&str],
    more: &[String],
) -> Output {
    command
        .args(&case.arguments)
        .args(files)
        .args(more)
        .current_dir(folder);
    command.env_clear().envs(case.environment.iter().copied());
    command
        .stdin(Stdio::from(File::open(folder.join("two")).unwrap()))
        .output()
        .unwrap()
}

/// Both outputs, from the first line in which they differ.
fn difference(theirs: &Output, ours: &Output) -> String {
    let same = theirs
        .stdout
        .iter()
        .zip(&ours.stdout)
        .take_while(|(a, b)| a == b)
        .count();
    let start = theirs.stdout[..same]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |at| at + 1);
    let show = |output: &Output| {
        let rest = &output.stdout[start..output.stdout.len().min(same + 60)];
        format!(
            "{} \"{}\" {}",
            output.status,
            rest.escape_ascii(),
            output.stderr.escape_ascii()
        )
    };
    format!("   GNU: {}\n  cslp: {}", show(theirs), show(ours))
}

/// Runs the cases of one round whose seeds are in `wanted`, and describes those that differ.
fn round(gnu_grep: &Path, number: u64, wanted: &std::ops::Range<u64>) -> Vec<String> {
    let rng = &mut Rng::with_seed(!number);
    let flavor = Flavor::new(rng);
    let mut scratch = tempfile::tempdir().unwrap();
    let (plain, packed) = (scratch.path().join("plain"), scratch.path().join("packed"));
    [&plain, &packed]
        .iter()
        .for_each(|folder| fs::create_dir(folder).unwrap());
    let formats = ["one", "two"].map(|name| {
        let text = flavor.text(rng);
        let (bytes, format) = pack(rng, &text);
        fs::write(plain.join(name), text).unwrap();
        fs::write(packed.join(name), bytes).unwrap();
        format
    });

    let mut failures = Vec::new();
    for seed in (number * ROUND..(number + 1) * ROUND).filter(|seed| wanted.contains(seed)) {
        let rng = &mut Rng::with_seed(seed);
        let mut case = Case::new(rng, &flavor);
        let files: &[&str] = match rng.usize(..10) {
            0 | 1 => &["one", "two"],
            2 => &["two", "absent", "one", "."],
            // The length of a text that arrives compressed is not known in advance, and -T shows it.
            3 if !case.arguments.contains(&"-T".into()) => &["-", "one"][..rng.usize(..3)],
            _ => &["one"],
        };
        let theirs = run(
            Command::new(gnu_grep),
            &plain,
            &case,
            files,
            &case.only_theirs,
        );
        let ours = loop {
            let mut cslp = Command::new(BINARY);
            cslp.arg("grep");
            let ours = run(cslp, &packed, &case, files, &case.only_ours);
            if !String::from_utf8_lossy(&ours.stderr).contains("engine cannot serve")
                || case.only_ours[0] == "--engine=auto"
            {
                break ours;
            }
            assert_eq!(
                ours.status.code().map(|code| code == 1),
                Some(false),
                "seed {seed}"
            );
            case.only_ours[0] = "--engine=auto".into();
        };
        if (theirs.status, &theirs.stdout) != (ours.status, &ours.stdout) {
            let Case {
                arguments,
                only_ours,
                environment,
                ..
            } = &case;
            let folder = scratch.path().display();
            failures.push(format!(
                "seed {seed} in {folder}: {formats:?}\n  {environment:?} {arguments:?} {files:?} {only_ours:?}\n{}",
                difference(&theirs, &ours)
            ));
        }
    }
    scratch.disable_cleanup(!failures.is_empty());
    failures
}

#[test]
fn random_searches_agree_with_gnu_grep() {
    if !has_gnu_grep() {
        return;
    }
    let gnu_grep = find_tool("grep").unwrap();
    let usual = if std::env::var_os("CI").is_some() {
        5000
    } else {
        500
    };
    let first = setting("CSLP_GREP_SEED").unwrap_or(0);
    let seeds = first..first + setting("CSLP_GREP_CASES").unwrap_or(usual);
    let rounds = seeds.start / ROUND..seeds.end.div_ceil(ROUND);
    let failures: Vec<String> = rounds
        .flat_map(|number| round(&gnu_grep, number, &seeds))
        .take(25)
        .collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

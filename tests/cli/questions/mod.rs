//! Questions about logs: `--and`, `-P`, `--json` and `--members`, beside the tools that define them.

mod and;
mod json;
mod members;
mod perl;

use fastrand::Rng;

use crate::support::{Scratch, log};

/// The same text in the forms that take different paths through a search.
const FORMS: [&str; 3] = ["plain", "whole.cslp", "tiny.cslp"];

/// A folder with a made-up log in each of the [`FORMS`], some of its lines `odd`.
fn logs(seed: u64, odd: &[&[u8]]) -> Scratch {
    let (scratch, rng) = (Scratch::new(), &mut Rng::with_seed(seed));
    let mut text = Vec::new();
    for line in log(400, seed).split_inclusive(|&byte| byte == b'\n') {
        if rng.usize(..8) == 0 {
            text.extend(pick(rng, odd));
        }
        text.extend(line);
    }
    text.extend(b"the last ERROR in 7 ms");
    scratch.write(FORMS[0], &text);
    scratch.archive(FORMS[1], &text, &[]);
    scratch.archive(FORMS[2], &text, &["--block-size", "4K"]);
    scratch
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// The exit status and the output of a command.
fn outcome(mut command: assert_cmd::Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    (
        output.status.code(),
        output.stdout.escape_ascii().to_string(),
    )
}

/// Asserts that `cslp grep` answers `expected` on each of the [`FORMS`].
#[track_caller]
fn answers(scratch: &Scratch, arguments: &[&str], locale: &str, expected: &(Option<i32>, String)) {
    for form in FORMS {
        let mut command = scratch.cslp(&["grep"]);
        command.args(arguments).arg(form).env("LC_ALL", locale);
        assert_eq!(
            &outcome(command),
            expected,
            "{arguments:?} {form} in {locale}"
        );
    }
}

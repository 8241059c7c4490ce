//! `--include`, `--exclude` and `--exclude-dir`: shell globs, run as regular expressions.

use super::flags::Flag;
use super::patterns::read_list;
use crate::pattern::{Matcher, Pattern, PatternOptions, Syntax};

/// The globs in order. Neighbours that came with the same flag are one pattern.
pub(super) struct Globs(Vec<(Flag, Pattern)>);

impl Globs {
    pub(super) fn new(given: &[(Flag, &[u8])], utf8: bool) -> Result<Globs, String> {
        let mut options = PatternOptions::default();
        (options.syntax, options.whole_line, options.utf8) = (Syntax::Extended, true, utf8);
        let mut rules = Vec::new();
        for run in given.chunk_by(|a, b| a.0 == b.0) {
            let mut regexes = Vec::new();
            for &(flag, value) in run {
                match flag {
                    Flag::ExcludeFrom => {
                        let list = read_list(value, true)?;
                        let lines = list
                            .split(|&byte| byte == b'\n')
                            .map(<[u8]>::trim_ascii_end);
                        regexes.extend(lines.map(|glob| regex(glob, &options)));
                    }
                    Flag::ExcludeDir => regexes.push(regex(without_final_slashes(value), &options)),
                    _ => regexes.push(regex(value, &options)),
                }
            }
            rules.push((
                run[0].0,
                Pattern::new(&regexes, &options).map_err(|error| error.to_string())?,
            ));
        }
        Ok(Globs(rules))
    }

    pub(super) fn filter(&self) -> Filter<'_> {
        Filter(
            self.0
                .iter()
                .map(|(flag, pattern)| (*flag, pattern.matcher()))
                .collect(),
        )
    }
}

pub(super) struct Filter<'g>(Vec<(Flag, Matcher<'g>)>);

impl Filter<'_> {
    /// The last glob that matches decides: all of `name`, or what follows a slash in it. If none
    /// does, a file is skipped only when the first glob is an `--include`.
    pub(super) fn skips(&mut self, name: &[u8], is_directory: bool) -> bool {
        let mut skips = false;
        for (flag, matcher) in self
            .0
            .iter_mut()
            .rev()
            .filter(|rule| (rule.0 == Flag::ExcludeDir) == is_directory)
        {
            let after_slashes = memchr::memchr_iter(b'/', name).map(|slash| &name[slash + 1..]);
            let mut tails = after_slashes.filter(|tail| !tail.starts_with(b"/"));
            if matcher.is_match(name) || tails.any(|tail| matcher.is_match(tail)) {
                return *flag != Flag::Include;
            }
            skips = *flag == Flag::Include;
        }
        skips
    }
}

pub(super) fn without_final_slashes(mut name: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = name
        && !rest.is_empty()
    {
        name = rest;
    }
    name
}

fn regex(glob: &[u8], options: &PatternOptions) -> Vec<u8> {
    // A dot does not match a stray byte, which a file name may well have.
    let mut any = b"(.".to_vec();
    any.extend(
        (0x80..=0xFF)
            .filter(|_| options.utf8)
            .flat_map(|byte| [b'|', byte]),
    );
    any.push(b')');
    let mut regex = Vec::new();
    let mut rest = glob;
    while let [first, tail @ ..] = rest {
        rest = tail;
        match (first, tail) {
            (b'?', _) => regex.extend(&any),
            (b'*', _) => regex.extend(any.iter().chain(b"*")),
            (b'[', _) if let Some((class, after)) = bracket(tail, options) => {
                regex.extend(class);
                rest = after;
            }
            (b'\\', [quoted, after @ ..]) => {
                push_literal(*quoted, &mut regex);
                rest = after;
            }
            _ => push_literal(*first, &mut regex),
        }
    }
    regex
}

fn push_literal(byte: u8, regex: &mut Vec<u8>) {
    if br"\.[*^$()|+?{".contains(&byte) {
        regex.push(b'\\');
    }
    regex.push(byte);
}

/// The bracket expression that starts before `glob` and the rest of it, unless it is malformed.
fn bracket<'a>(glob: &'a [u8], options: &PatternOptions) -> Option<(Vec<u8>, &'a [u8])> {
    let (opening, body) = match glob {
        [b'!' | b'^', body @ ..] => (&b"[^"[..], body),
        _ => (&b"["[..], glob),
    };
    memchr::memchr_iter(b']', body).find_map(|close| {
        let class = [opening, &body[..=close]].concat();
        Pattern::new(&[&class], options)
            .is_ok()
            .then(|| (class, &body[close + 1..]))
    })
}

//! Shell globs, run as regular expressions.

use crate::pattern::{Pattern, PatternOptions, Syntax};

/// Those under which a [`regex`] matches what its glob does.
pub(crate) fn options(utf8: bool) -> PatternOptions {
    let mut options = PatternOptions::default();
    (options.syntax, options.whole_line, options.utf8) = (Syntax::Extended, true, utf8);
    options
}

/// Whether `glob` matches all of `path`, or what follows a slash in it.
pub(crate) fn matches(glob: &[u8], path: &[u8]) -> bool {
    let options = options(true);
    Pattern::new(&[regex(glob, &options)], &options).is_ok_and(|pattern| {
        let mut matcher = pattern.matcher();
        tails(path).any(|tail| matcher.is_match(tail))
    })
}

/// `path`, and what follows each slash in it.
pub(crate) fn tails(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let after_slashes = memchr::memchr_iter(b'/', path).map(|slash| &path[slash + 1..]);
    std::iter::once(path).chain(after_slashes.filter(|tail| !tail.starts_with(b"/")))
}

pub(crate) fn regex(glob: &[u8], options: &PatternOptions) -> Vec<u8> {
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

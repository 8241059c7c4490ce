//! Perl regular expressions: PCRE2 runs them, set up as GNU grep 3.8 sets it up.

mod class;
mod envelope;

use std::cell::OnceCell;
use std::fmt::Write;
use std::ops::Range;
use std::sync::OnceLock;

use pcre2::bytes::{Regex, RegexBuilder};

use super::PatternOptions;
use super::error::{Cause, PatternError};
use super::syntax::set::Sets;
use super::syntax::tree::{Node, Tree};
use super::syntax::unit;
use envelope::Envelope;

/// The most memory, in KiB, that the interpreter may use on one line.
const HEAP_LIMIT: usize = 1 << 20;
/// Each thread reserves so much for compiled code to backtrack in.
const JIT_STACK: usize = 1 << 20;

const ERROR_JIT_STACK: i32 = -46;
const ERROR_MATCH_LIMIT: i32 = -47;
const ERROR_NO_MEMORY: i32 = -48;
const ERROR_DEPTH_LIMIT: i32 = -53;
const ERROR_HEAP_LIMIT: i32 = -63;

#[derive(Clone)]
pub(super) struct Perl {
    programs: Vec<Program>,
    builder: RegexBuilder,
    utf8: bool,
    /// The tree matches just the lines that PCRE2 matches, and not a superset.
    pub(super) is_exact: bool,
}

#[derive(Clone)]
struct Program {
    source: String,
    /// For lines that are not valid UTF-8, and those that overflow the stack of compiled code.
    interpreted: Regex,
    compiled: OnceLock<Option<Regex>>,
}

impl Perl {
    /// Also gives a tree that matches in every line in which the patterns do.
    pub(super) fn new(
        patterns: &[Vec<u8>],
        options: &PatternOptions,
    ) -> Result<(Perl, Tree), PatternError> {
        let mut builder = RegexBuilder::new();
        // The crate lets a line hold invalid UTF-8 only together with Unicode's classes.
        builder.caseless(options.ignore_case).ucp(options.utf8);
        let mut tree = Tree {
            root: Node::empty(),
            sets: Sets::default(),
            has_backreferences: false,
            has_end_anchor: false,
        };
        let (mut programs, mut branches, mut is_exact) = (Vec::new(), Vec::new(), true);
        for (index, bytes) in patterns.iter().enumerate() {
            let refuse = |cause: Cause, offset: usize| PatternError {
                cause,
                place: Some((index, offset.min(bytes.len()))),
            };
            let text = match str::from_utf8(bytes) {
                Ok(text) => text.to_owned(),
                Err(error) if options.utf8 => {
                    return Err(refuse(Cause::PerlNotUtf8, error.valid_up_to()));
                }
                Err(_) => with_strays_escaped(bytes),
            };
            builder
                .build(&text)
                .map_err(|error| refuse(cause_of(&error), error.offset().unwrap_or(0)))?;

            let (settings, body) = text.split_at(settings_length(&text));
            // Before version 10.43, Unicode's classes cannot be turned off again.
            let unicode_classes =
                settings.contains("(*UCP)") || (options.utf8 && pcre2::version() < (10, 43));
            let envelope = matches!(settings, "" | "(*UCP)")
                .then(|| Envelope::of(body.as_bytes(), options, unicode_classes, &mut tree))
                .flatten()
                .unwrap_or_else(|| Envelope::unknown(&mut tree.sets));
            let ascii_classes = options.utf8 && !unicode_classes;
            let body = match options.null_data {
                true => &with_strict_dollars(&builder, settings, body),
                false => body,
            };
            let source = source(settings, body, ascii_classes, options);
            programs.push(Program {
                // A leading `.*` cannot cross an invalid byte, so it must be tried after one too.
                interpreted: builder
                    .build(&format!("(*NO_DOTSTAR_ANCHOR){source}"))
                    .map_err(|error| refuse(cause_of(&error), bytes.len()))?,
                source,
                compiled: OnceLock::new(),
            });
            is_exact &= envelope.is_exact;
            branches.push(envelope.node);
        }
        tree.root = Node::Either(branches.into());
        builder.jit(true).max_jit_stack_size(Some(JIT_STACK));
        let perl = Perl {
            programs,
            builder,
            utf8: options.utf8,
            is_exact,
        };
        Ok((perl, tree))
    }

    /// Room for one thread to match in.
    pub(super) fn runners(&self) -> Vec<Runner<'_>> {
        let runners = self.programs.iter().map(|program| {
            let compile = || self.builder.build(&program.source).ok();
            Runner {
                perl: self,
                interpreted: &program.interpreted,
                compiled: program.compiled.get_or_init(compile).clone(),
                is_line_valid: true,
                failure: OnceCell::new(),
            }
        });
        runners.collect()
    }
}

/// The groups of a match, by number.
#[derive(Default)]
pub(super) struct Groups<'p> {
    pub(super) spans: Vec<Option<Range<usize>>>,
    pub(super) names: &'p [Option<String>],
}

/// One pattern on one thread.
pub(super) struct Runner<'p> {
    perl: &'p Perl,
    interpreted: &'p Regex,
    /// `None` where the system allows no machine code to be made.
    compiled: Option<Regex>,
    /// Beside invalid bytes, what compiled code makes of `\B` varies from run to run.
    is_line_valid: bool,
    /// Why PCRE2 gave up on a line. Nothing matches until it is taken.
    pub(super) failure: OnceCell<Cause>,
}

impl<'p> Runner<'p> {
    /// Prepares to look for matches in `line`.
    pub(super) fn begin(&mut self, line: &[u8]) {
        self.is_line_valid = !self.perl.utf8 || line.is_ascii() || str::from_utf8(line).is_ok();
    }

    pub(super) fn is_match(&mut self, line: &[u8]) -> bool {
        self.begin(line);
        self.find(line, 0).is_some()
    }

    /// The first match from `from` on that is not empty, in the line last begun.
    pub(super) fn next_match(&self, line: &[u8], mut from: usize) -> Option<Range<usize>> {
        while from < line.len() {
            let span = self.find(line, from)?;
            if !span.is_empty() {
                return Some(span);
            }
            from = from.max(span.end);
            from += unit::decode(
                line.get(from..).filter(|rest| !rest.is_empty())?,
                self.perl.utf8,
            )
            .1;
        }
        None
    }

    /// Of the first match from `from` on that is not empty.
    pub(super) fn groups(&self, line: &[u8], mut from: usize) -> Option<Groups<'p>> {
        let mut locations = self.interpreted.capture_locations();
        loop {
            let compiled = self.compiled.as_ref().filter(|_| self.is_line_valid);
            let mut read = |regex: &Regex| regex.captures_read_at(&mut locations, line, from).ok();
            let found = compiled
                .and_then(&mut read)
                .or_else(|| read(self.interpreted))??;
            if found.start() < found.end() {
                let spans = (0..locations.len())
                    .map(|group| locations.get(group).map(|(start, end)| start..end));
                return Some(Groups {
                    spans: spans.collect(),
                    names: self.interpreted.capture_names(),
                });
            }
            from = from.max(found.end());
            from += unit::decode(
                line.get(from..).filter(|rest| !rest.is_empty())?,
                self.perl.utf8,
            )
            .1;
        }
    }

    fn find(&self, line: &[u8], from: usize) -> Option<Range<usize>> {
        if self.failure.get().is_some() {
            return None;
        }
        let compiled = self.compiled.as_ref().filter(|_| self.is_line_valid);
        let found = match compiled.map(|regex| regex.find_at(line, from)) {
            Some(Err(error)) if error.code() != ERROR_JIT_STACK => Err(error),
            Some(Ok(found)) => Ok(found),
            // The interpreter backtracks on the heap, and fails cleanly when that is full.
            _ => self.interpreted.find_at(line, from),
        };
        match found {
            Ok(found) => found.map(|found| found.start()..found.end()),
            Err(error) => {
                self.failure.get_or_init(|| cause_of(&error));
                None
            }
        }
    }
}

/// What PCRE2 is given: `body` with all that the options ask around it.
fn source(settings: &str, body: &str, ascii_classes: bool, options: &PatternOptions) -> String {
    let classes = if ascii_classes { "(?a)" } else { "" };
    // This ends a quotation or a comment of `(?x)` that the body leaves open, and is nothing else.
    let closed = format!("(?:{body}\\E(?#\n(?:))");
    let whole = if options.whole_line {
        &format!(r"\A{closed}\z")
    } else if options.whole_word {
        &format!(r"(?<!\w){closed}(?!\w)")
    } else {
        body
    };
    format!("(*LIMIT_HEAP={HEAP_LIMIT}){settings}{classes}{whole}")
}

/// With `\z` for each `$` that would also match before a final newline. The crate has no option
/// for that.
///
/// PCRE2 itself tells which those are. The `$` is put in a group, and only that group is called,
/// before an inner newline. There is no such group if the `$` is no anchor, and it matches under `(?m)`.
fn with_strict_dollars(builder: &RegexBuilder, settings: &str, body: &str) -> String {
    const CALL: &str = "(*NO_START_OPT)(?(?=(?&cslp_dollar))(*ACCEPT)|(*COMMIT)(*F))";
    let mut strict = body.to_owned();
    for (at, _) in body.rmatch_indices('$') {
        let (before, after) = (&body[..at], &body[at + 1..]);
        let probe = builder.build(&format!("{settings}{CALL}{before}(?<cslp_dollar>$){after}"));
        // A setting may have chosen any of these newlines.
        let matches_none = |probe: Regex| {
            ["\nx", "\r\nx", "\0x"]
                .iter()
                .all(|text| matches!(probe.is_match(text.as_bytes()), Ok(false)))
        };
        if probe.is_ok_and(matches_none) {
            strict.replace_range(at..=at, r"\z");
        }
    }
    strict
}

/// The length of settings such as `(*UCP)`, which must stay at the very start.
fn settings_length(text: &str) -> usize {
    const VERBS: [&str; 7] = ["ACCEPT", "COMMIT", "F", "FAIL", "PRUNE", "SKIP", "THEN"];
    let is_setting = |name: &str| {
        let is_part = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || "_=".contains(c);
        name.chars().all(is_part) && !VERBS.contains(&name)
    };
    let mut rest = text;
    while let Some((name, after)) = rest
        .strip_prefix("(*")
        .and_then(|rest| rest.split_once(')'))
        && is_setting(name)
    {
        rest = after;
    }
    text.len() - rest.len()
}

/// The crate takes a pattern as a string, so bytes that are not UTF-8 become `\xNN`.
fn with_strays_escaped(bytes: &[u8]) -> String {
    let mut text = String::new();
    let (mut is_quoted, mut is_escaped) = (false, false);
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_escaped && character == if is_quoted { 'E' } else { 'Q' } {
                is_quoted = !is_quoted;
            }
            is_escaped = character == '\\' && (is_quoted || !is_escaped);
            text.push(character);
        }
        for byte in chunk.invalid() {
            let _ = match (is_quoted, std::mem::take(&mut is_escaped)) {
                (true, _) => write!(text, r"\E\x{byte:02X}\Q"),
                (false, true) => write!(text, "x{byte:02X}"),
                (false, false) => write!(text, r"\x{byte:02X}"),
            };
        }
    }
    text
}

fn cause_of(error: &pcre2::Error) -> Cause {
    Cause::Perl(match error.code() {
        ERROR_MATCH_LIMIT => "exceeded PCRE2's backtracking limit".into(),
        ERROR_DEPTH_LIMIT => "exceeded PCRE2's nested backtracking limit".into(),
        ERROR_HEAP_LIMIT => "exceeded PCRE2's heap limit".into(),
        ERROR_NO_MEMORY => "memory exhausted".into(),
        // PCRE2's own words follow two labels of the crate's.
        _ => error
            .to_string()
            .splitn(3, ": ")
            .last()
            .unwrap_or("")
            .into(),
    })
}

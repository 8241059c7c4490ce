//! Guesses why nothing was selected, from the pattern and the start of a text.

use crate::cli::questions::Period;
use crate::pattern::{Pattern, Syntax};
use crate::search::{Encoding, Options};

/// A hint names no more files than this.
const MOST_NAMED: usize = 3;

/// What to say of the files so far, if nothing is selected in the end.
#[derive(Default)]
pub(crate) struct Findings {
    files: usize,
    /// The first file that a guess is about, and that guess.
    guess: Option<(Vec<u8>, String)>,
    /// How many files have no line in the window, the first of them, and their times.
    outside: usize,
    names: Vec<Vec<u8>>,
    period: Option<Period>,
}

impl Findings {
    pub(super) fn of_guess(name: &[u8], guess: Option<String>) -> Findings {
        Findings {
            files: 1,
            guess: guess.map(|guess| (name.to_vec(), guess)),
            ..Findings::default()
        }
    }

    pub(super) fn of_empty_window(name: &[u8], period: Option<Period>) -> Findings {
        Findings {
            files: 1,
            guess: None,
            outside: 1,
            names: vec![name.to_vec()],
            period,
        }
    }

    pub(crate) fn add(&mut self, later: Findings) {
        self.files += later.files;
        self.guess = self.guess.take().or(later.guess);
        self.outside += later.outside;
        self.names.extend(later.names);
        self.names.truncate(MOST_NAMED);
        self.period = self
            .period
            .take()
            .into_iter()
            .chain(later.period)
            .reduce(Period::join);
    }

    /// The files that the hint is about, and the hint. A guess comes first, since it is about a
    /// file that the window has left.
    pub(crate) fn hint(&self) -> Option<(Vec<u8>, String)> {
        self.guess.clone().or_else(|| {
            let sentence = self.period.as_ref()?.sentence(self.outside);
            let mut names = self.names.join(&b", "[..]);
            if self.outside > MOST_NAMED {
                names.extend(format!(" and {} more", self.outside - MOST_NAMED).bytes());
            }
            if self.outside < self.files {
                names.extend(format!(" ({} of {} files)", self.outside, self.files).bytes());
            }
            Some((names, sentence))
        })
    }
}

/// The causes that the pattern and the flags leave possible.
#[derive(Default)]
pub(super) struct Hints {
    unmarked_encoding: bool,
    anchor_before_return: bool,
    return_in_pattern: bool,
    non_ascii_pattern: bool,
    /// What only `-P` reads as it was probably meant.
    perl_syntax: Option<&'static str>,
}

impl Hints {
    pub(super) fn new(pattern: &Pattern, options: &Options) -> Hints {
        if options.invert {
            return Hints::default();
        }
        let wanted = pattern
            .clauses()
            .filter_map(|(part, is_wanted)| is_wanted.then_some(part));
        let strings = || wanted.clone().flat_map(Pattern::strings);
        let ends_in_return = |text: &Vec<u8>| text.ends_with(b"\r");
        let is_wide = |text: &Vec<u8>| !text.is_ascii() && str::from_utf8(text).is_ok();
        let has_return = || strings().any(|text| text.contains(&b'\r'));
        let guesses_encoding = options.encoding == Encoding::Auto;
        let by_newline = !pattern.options().crlf && !pattern.options().null_data;
        Hints {
            unmarked_encoding: guesses_encoding,
            anchor_before_return: by_newline
                && wanted.clone().any(Pattern::has_end_anchor)
                && !has_return(),
            return_in_pattern: by_newline
                && strings().any(|text| text.len() > 1 && ends_in_return(text)),
            non_ascii_pattern: guesses_encoding && strings().any(is_wide),
            perl_syntax: matches!(pattern.options().syntax, Syntax::Basic | Syntax::Extended)
                .then(|| strings().find_map(|text| perl_syntax(text)))
                .flatten(),
        }
    }

    /// Whether the start of a text without NUL is worth expanding.
    pub(super) fn need_sample(&self) -> bool {
        self.anchor_before_return || self.return_in_pattern || self.non_ascii_pattern
    }

    pub(super) fn of(&self, sample: &[u8]) -> Option<String> {
        let of_pattern =
            |syntax| format!("{syntax} is Perl's syntax, and means something else here; try -P");
        self.of_text(sample)
            .map(String::from)
            .or(self.perl_syntax.map(of_pattern))
    }

    fn of_text(&self, sample: &[u8]) -> Option<&'static str> {
        if self.unmarked_encoding
            && let Some(hint) = wide_encoding(sample)
        {
            return Some(hint);
        }
        let has_crlf = memchr::memmem::find(sample, b"\r\n").is_some();
        if sample.is_empty() || sample.contains(&0) {
            None
        } else if self.non_ascii_pattern
            && str::from_utf8(sample).is_err_and(|error| error.error_len().is_some())
        {
            Some(
                "the text is not UTF-8, and the pattern is not ASCII; try --encoding latin1, or the text's own label",
            )
        } else if self.anchor_before_return && has_crlf {
            Some("lines end in CR LF, and $ and -x do not match before the CR; try --crlf")
        } else if self.anchor_before_return && sample.contains(&b'\r') && !sample.contains(&b'\n') {
            Some(r"lines end in CR alone, so the text is one line; pipe it through tr '\r' '\n'")
        } else if self.return_in_pattern && !has_crlf {
            Some(
                "patterns end in CR, and these lines do not; if their list has CR LF line ends, try --crlf",
            )
        } else {
            None
        }
    }
}

/// The first thing in a POSIX pattern that is legal, but far more often meant as in Perl.
fn perl_syntax(mut text: &[u8]) -> Option<&'static str> {
    const FORMS: [&str; 12] = [
        r"\d", r"\D", r"\K", r"\t", r"\h", r"\x", r"\p{", "(?:", "(?i", "(?=", "(?!", "(?<",
    ];
    while let [first, ..] = text {
        if let b'\\' | b'(' = first
            && let Some(form) = FORMS.iter().find(|form| text.starts_with(form.as_bytes()))
        {
            return Some(form);
        }
        text = text.get(if *first == b'\\' { 2 } else { 1 }..)?;
    }
    None
}

/// Text in UTF-16 has a zero in every other byte, as far as it is ASCII.
fn wide_encoding(sample: &[u8]) -> Option<&'static str> {
    if sample.starts_with(b"\xFF\xFE\0\0") || sample.starts_with(b"\0\0\xFE\xFF") {
        return Some(
            "the text is UTF-32, which --encoding does not read; pipe it through iconv -f UTF-32 -t UTF-8",
        );
    }
    let (pairs, _) = sample.as_chunks::<2>();
    let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let ascii = |low: usize| {
        pairs
            .iter()
            .filter(|pair| is_text(pair[low]) && pair[1 - low] == 0)
            .count()
    };
    let (little, big) = (ascii(0), ascii(1));
    if pairs.contains(&[0, 0]) || little.max(big) < (pairs.len() / 10).max(2) {
        None
    } else if little > 8 * big {
        Some("the text looks like UTF-16 without a byte-order mark; try --encoding utf-16le")
    } else if big > 8 * little {
        Some("the text looks like UTF-16 without a byte-order mark; try --encoding utf-16be")
    } else {
        None
    }
}

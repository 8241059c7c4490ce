//! Random texts, patterns and flags for the comparison with GNU grep.

use std::io::Write;
use std::num::NonZeroUsize;

use cslp::archive::{CompressOptions, Method, compress};
use fastrand::Rng;

const LETTERS: &[&str] = &[
    "a", "a", "a", "b", "b", "c", " ", " ", "A", "B", "s", "i", "S", "_", "0", "7", "-",
];
const MARKS: &[&str] = &[
    ".", "*", "^", "$", "[", "]", "(", ")", "{", "}", "+", "?", "|", "\\", ",", ":", "\t", "\r",
];
const WIDE: &[&str] = &[
    "é", "é", "É", "ß", "σ", "ς", "Σ", "я", "Я", "€", "中", "😀", "\u{A0}", "\u{2003}", "٣",
];
const BROKEN: &[&[u8]] = &[
    b"\xE9",
    b"\xA9",
    b"\xC3",
    b"\xE2\x82",
    b"\xF0\x9F\x98",
    b"\x80",
];

#[rustfmt::skip]
const WORD_SETS: &[&str] = &[
    "[ab]", "[a-c]", "[A-Z]", "[0-9]", "[[:alpha:]]", "[[:upper:]]", "[[:lower:]]", "[[:digit:]_]",
    "[[:xdigit:]]", "[[.a.]-c]", "[[=b=]]", r"\w",
];
#[rustfmt::skip]
const OTHER_SETS: &[&str] = &[
    "[^a]", "[^a-c ]", "[]a]", "[^]b]", "[a-]", "[.*]", r"[\b]", "[é€]", "[^é]", "[^[:alnum:]]",
    "[[:space:]]", "[[:blank:]]", "[[:punct:]]", "[[:print:]]", "[^[:graph:]]", "[[:cntrl:]]",
    r"\W", r"\s", r"\S", ".", ".", ".", ".", ".", ".",
];
const ASSERTIONS: &[&str] = &[r"\<", r"\>", r"\b", r"\B"];
const REPEATS: &[&str] = &[
    "*", "*", "*", "+", "+", "?", "?", "{2}", "{1,}", "{,2}", "{1,3}", "{0}", "{2,9}",
];
const MISTAKES: &[&str] = &[
    "[",
    "[b-a]",
    "[[:foo:]]",
    "[:alpha:]",
    r"\9",
    r"a\{2,1\}",
    "a{2,1}",
    r"a\(",
    "a(",
    "[[.ab.]]",
];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn chance(rng: &mut Rng, one_in: usize) -> bool {
    rng.usize(..one_in) == 0
}

/// What the texts and patterns of one round are made of.
pub struct Flavor {
    letters: usize,
    marks: bool,
    wide: bool,
    broken: bool,
    nul: bool,
}

impl Flavor {
    pub fn new(rng: &mut Rng) -> Flavor {
        Flavor {
            letters: pick(rng, &[5, 8, LETTERS.len()]),
            marks: chance(rng, 3),
            wide: chance(rng, 3),
            broken: chance(rng, 8),
            nul: chance(rng, 8),
        }
    }

    fn character(&self, rng: &mut Rng) -> &'static str {
        match rng.usize(..8) {
            0 if self.marks => pick(rng, MARKS),
            1 | 2 if self.wide => pick(rng, WIDE),
            _ => pick(rng, &LETTERS[..self.letters]),
        }
    }

    /// Under 32 KiB if it has NUL: further on, GNU grep's idea of binary depends on its buffers.
    pub fn text(&self, rng: &mut Rng) -> Vec<u8> {
        let lines = pick(rng, &[0, 1, 3, 10, 10, 30, 30, 100, 300]);
        let longest = pick(rng, &[3, 8, 8, 20]);
        let ending = if chance(rng, 10) { "\r\n" } else { "\n" };
        let mut seen: Vec<Vec<u8>> = Vec::new();
        for _ in 0..lines {
            let mut line = if chance(rng, 3) {
                rng.choice(&seen).cloned().unwrap_or_default()
            } else {
                Vec::new()
            };
            line.truncate(line.len() * usize::from(line.len() < 40));
            for _ in 0..rng.usize(..=if line.is_empty() { longest } else { 1 }) {
                match rng.usize(..16) {
                    0 if self.broken => line.extend(pick(rng, BROKEN)),
                    1 if self.nul => line.push(0),
                    _ => line.extend(self.character(rng).bytes()),
                }
            }
            seen.push(line);
        }
        let mut text = seen.join(ending.as_bytes());
        if lines > 0 && !chance(rng, 5) {
            text.extend(ending.bytes());
        }
        text
    }
}

/// The patterns that GNU grep gets right under the flags of a case. docs/grep.md has the others.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    All,
    /// For `-w`.
    NeverEmpty,
    /// For `-w` when the matches are shown.
    OnlyWords {
        utf8: bool,
    },
}

/// Writes one pattern. Each part says whether it may match the empty string.
struct Writer<'a> {
    rng: &'a mut Rng,
    flavor: &'a Flavor,
    syntax: &'a str,
    scope: Scope,
    out: String,
    groups: usize,
    /// The groups that a back-reference may name.
    settled: Vec<usize>,
}

impl Writer<'_> {
    fn operator(&mut self, text: &str) {
        for character in text.chars() {
            if self.syntax == "-G" && "(){}|+?".contains(character) {
                self.out.push('\\');
            }
            self.out.push(character);
        }
    }

    fn literal(&mut self) {
        let mut character = self.flavor.character(self.rng);
        if let Scope::OnlyWords { utf8 } = self.scope
            && !character
                .chars()
                .all(|c| c.is_alphanumeric() && (utf8 || c.is_ascii()))
        {
            character = "a";
        }
        let special = match self.syntax {
            "-E" => r".*^$[\(){+?|",
            "-G" => r".*^$[\",
            _ => "",
        };
        if special.contains(character) {
            self.out.push('\\');
        }
        self.out.push_str(character);
    }

    fn alternatives(&mut self, depth: usize, repeated: bool) -> bool {
        let settled = self.settled.len();
        let mut may_be_empty = self.branch(depth, repeated);
        while chance(self.rng, 5) {
            self.settled.truncate(settled);
            self.operator("|");
            may_be_empty |= chance(self.rng, 20) || self.branch(depth, repeated);
            self.settled.truncate(settled);
        }
        may_be_empty
    }

    /// GNU grep errs on assertions and named groups inside a repeat, so `repeated` avoids them.
    fn branch(&mut self, depth: usize, repeated: bool) -> bool {
        if !repeated && chance(self.rng, 8) {
            self.out.push('^');
        }
        let mut may_be_empty = true;
        for _ in 0..self.rng.usize(1..4) {
            let repeat = chance(self.rng, 4).then(|| pick(self.rng, REPEATS));
            let atom_may_be_empty = self.atom(depth, repeated || repeat.is_some());
            self.operator(repeat.unwrap_or_default());
            may_be_empty &= atom_may_be_empty || matches!(repeat, Some("*" | "?" | "{,2}" | "{0}"));
        }
        if !repeated && chance(self.rng, 8) {
            self.out.push('$');
        }
        may_be_empty
    }

    fn atom(&mut self, depth: usize, repeated: bool) -> bool {
        match self.rng.usize(..12) {
            0 | 1 if depth < 2 => {
                self.groups += 1;
                let number = self.groups;
                self.operator("(");
                let may_be_empty = self.alternatives(depth + 1, repeated);
                self.operator(")");
                self.settled
                    .extend((!repeated && number <= 9).then_some(number));
                may_be_empty
            }
            2 if !repeated => {
                self.out.push_str(pick(self.rng, ASSERTIONS));
                true
            }
            3..6 if !repeated && !self.settled.is_empty() => {
                self.out
                    .push_str(&format!("\\{}", pick(self.rng, &self.settled)));
                true
            }
            6..9 => {
                let sets = if matches!(self.scope, Scope::OnlyWords { .. }) || chance(self.rng, 3) {
                    WORD_SETS
                } else {
                    OTHER_SETS
                };
                self.out.push_str(pick(self.rng, sets));
                false
            }
            _ => {
                self.literal();
                false
            }
        }
    }
}

fn pattern(rng: &mut Rng, flavor: &Flavor, syntax: &str, scope: Scope) -> String {
    let mut writer = Writer {
        rng,
        flavor,
        syntax,
        scope,
        out: String::new(),
        groups: 0,
        settled: Vec::new(),
    };
    if scope == Scope::All && chance(writer.rng, 40) {
        return String::new();
    } else if syntax == "-F" {
        (0..writer.rng.usize(1..5)).for_each(|_| writer.literal());
    } else if writer.alternatives(0, false) && scope != Scope::All {
        return pattern(rng, flavor, syntax, scope);
    } else if chance(writer.rng, 60) {
        writer.out.push_str(pick(writer.rng, MISTAKES));
    }
    writer.out
}

/// One run of both programs.
pub struct Case {
    /// For both, but for the files.
    pub arguments: Vec<String>,
    pub only_ours: Vec<String>,
    pub only_theirs: Vec<String>,
    pub environment: Vec<(&'static str, &'static str)>,
}

/// Each row is how rare its flags are, and their spellings.
const FLAGS: &[(usize, &[&str])] = &[
    (4, &["-i", "--ignore-case", "-y", "--ig"]),
    (30, &["--no-ignore-case"]),
    (5, &["-v", "--invert-match"]),
    (7, &["-w", "--word"]),
    (10, &["-x", "--line-regexp"]),
    (8, &["-c", "--count"]),
    (12, &["-l", "-L", "-q", "-lL", "-Ll", "--silent"]),
    (4, &["-o", "--only"]),
    (3, &["-n", "--line-number", "-nb", "-b", "-sn"]),
    (
        6,
        &["-H", "-h", "-Hh", "-hH", "-HZ", "--null", "--label=in"],
    ),
    (15, &["-T"]),
    (6, &["-m1", "-m2", "--max-count=5", "-m20", "-m0"]),
    (
        5,
        &[
            "-A1",
            "-B1",
            "-C1",
            "-2",
            "-A0",
            "--after=3",
            "-B4",
            "-1n2",
            "-C11",
        ],
    ),
    (
        12,
        &[
            "-A2",
            "-B0",
            "--context=1",
            "--group-separator===",
            "--no-group-separator",
        ],
    ),
    (6, &["--color=always", "--colour=yes", "--color"]),
    (
        12,
        &["-a", "-I", "-U", "--binary-files=text", "--line-buffered"],
    ),
    (15, &["-z", "--null-data"]),
];
const COLORS: &[&str] = &[
    "sl=1:cx=2",
    "mt=4:ne",
    "rv:sl=1:cx=2:mc=3",
    "ms=:fn=:se=7:bn=1",
    "ln=5:x=y:fn=1",
];

impl Case {
    pub fn new(rng: &mut Rng, flavor: &Flavor) -> Case {
        let syntax = pick(rng, &["-G", "-E", "-E", "-F"]);
        let count = pick(
            rng,
            &[1, 1, 1, 1, 1, 1, 2, 3, if syntax == "-F" { 150 } else { 5 }],
        );
        let mut arguments: Vec<String> = vec![syntax.into()];
        for (rarity, spellings) in FLAGS {
            if chance(rng, *rarity) {
                arguments.push(pick(rng, spellings).into());
            }
        }
        let has = |starts: &[&str]| {
            arguments
                .iter()
                .any(|flag| starts.iter().any(|start| flag.starts_with(start)))
        };
        let locale = pick(
            rng,
            &["C", "C.UTF-8", "C.UTF-8", "C.UTF-8", "POSIX", "xx_XX.UTF-8"],
        );
        let shows_matches = has(&["-o", "--only", "--colo"]);
        let scope = match has(&["-w", "--word"]) {
            true if shows_matches => Scope::OnlyWords {
                utf8: locale == "C.UTF-8",
            },
            true => Scope::NeverEmpty,
            false => Scope::All,
        };
        // GNU grep shows wrong matches if -x meets -w, or the context after -v -m.
        if shows_matches
            && (scope != Scope::All || (has(&["-v", "--invert"]) && has(&["-m", "--max"])))
        {
            arguments.retain(|flag| flag != "-x" && flag != "--line-regexp");
        }
        let patterns: Vec<String> = (0..count)
            .map(|_| pattern(rng, flavor, syntax, scope))
            .collect();
        rng.shuffle(&mut arguments);
        if chance(rng, 2) {
            arguments.extend(
                patterns
                    .into_iter()
                    .flat_map(|pattern| ["-e".into(), pattern]),
            );
        } else {
            arguments.push(format!("--regexp={}", patterns.join("\n")));
        }

        let mut environment = vec![(pick(rng, &["LC_ALL", "LC_CTYPE", "LANG"]), locale)];
        environment.extend(chance(rng, 2).then(|| ("GREP_COLORS", pick(rng, COLORS))));
        let engine = pick(
            rng,
            &["auto", "auto", "auto", "classes", "ac", "bm", "expand"],
        );
        let only_ours = vec![
            format!("--engine={engine}"),
            format!("-j{}", rng.usize(1..5)),
        ];
        let mut case = Case {
            arguments,
            only_ours,
            only_theirs: Vec::new(),
            environment,
        };
        // Invalid UTF-8 does not make a text binary here.
        if flavor.broken {
            if flavor.nul {
                &mut case.arguments
            } else {
                &mut case.only_theirs
            }
            .push("-a".into());
        }
        case
    }
}

/// `text` in a random format, and a description of that.
pub fn pack(rng: &mut Rng, text: &[u8]) -> (Vec<u8>, String) {
    let cut = rng.usize(..=text.len());
    let parts = if chance(rng, 4) {
        vec![&text[..cut], &text[cut..]]
    } else {
        vec![text]
    };
    let mut packed = Vec::new();
    let format = rng.usize(..12);
    let mut options = CompressOptions::default();
    options.method = pick(
        rng,
        &[
            Method::Repair,
            Method::Repair,
            Method::Sequitur,
            Method::Lzw,
            Method::Lz78,
        ],
    );
    options.block_size = NonZeroUsize::new(pick(rng, &[0, 0, 5, 40, 200, 1000]));
    options.threads = NonZeroUsize::new(1);
    for part in &parts {
        match format {
            0 => packed.extend(*part),
            1 => packed.extend(zstd::encode_all(*part, 1).unwrap()),
            2 => flate2::write::GzEncoder::new(&mut packed, Default::default())
                .write_all(part)
                .unwrap(),
            _ => compress(*part, &mut packed, &options).unwrap(),
        }
    }
    let name = ["plain", "zstd", "gzip"]
        .get(format)
        .map_or_else(|| format!("{options:?}"), ToString::to_string);
    (packed, format!("{name} in {} parts", parts.len()))
}

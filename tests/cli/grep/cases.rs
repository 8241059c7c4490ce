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

const BRACKETS: &[&str] = &[
    "[ab]",
    "[^a]",
    "[a-c]",
    "[^a-c ]",
    "[A-Z]",
    "[0-9]",
    "[]a]",
    "[^]b]",
    "[a-]",
    "[.*]",
    r"[\b]",
    "[é€]",
    "[^é]",
    "[[:alpha:]]",
    "[[:upper:]]",
    "[[:lower:]]",
    "[[:digit:]_]",
    "[^[:alnum:]]",
    "[[:space:]]",
    "[[:blank:]]",
    "[[:punct:]]",
    "[[:print:]]",
    "[^[:graph:]]",
    "[[:cntrl:]]",
    "[[:xdigit:]]",
    "[[.a.]-c]",
    "[[=b=]]",
    r"\w",
    r"\W",
    r"\s",
    r"\S",
    ".",
    ".",
    ".",
    ".",
    ".",
    ".",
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

/// Writes one pattern.
struct Writer<'a> {
    rng: &'a mut Rng,
    flavor: &'a Flavor,
    extended: bool,
    out: String,
    groups: usize,
    /// The groups that a back-reference may name.
    settled: Vec<usize>,
}

impl Writer<'_> {
    fn operator(&mut self, text: &str) {
        for character in text.chars() {
            if !self.extended && "(){}|+?".contains(character) {
                self.out.push('\\');
            }
            self.out.push(character);
        }
    }

    fn literal(&mut self) {
        let character = self.flavor.character(self.rng);
        let special = if self.extended {
            r".*^$[\(){+?|"
        } else {
            r".*^$[\"
        };
        if special.contains(character) {
            self.out.push('\\');
        }
        self.out.push_str(character);
    }

    fn alternatives(&mut self, depth: usize, repeated: bool) {
        let settled = self.settled.len();
        self.branch(depth, repeated);
        while chance(self.rng, 5) {
            self.settled.truncate(settled);
            self.operator("|");
            if !chance(self.rng, 20) {
                self.branch(depth, repeated);
            }
            self.settled.truncate(settled);
        }
    }

    /// GNU grep errs on assertions and named groups inside a repeat, so `repeated` avoids them.
    fn branch(&mut self, depth: usize, repeated: bool) {
        if !repeated && chance(self.rng, 8) {
            self.out.push('^');
        }
        for _ in 0..self.rng.usize(1..4) {
            let repeat = chance(self.rng, 4);
            match self.rng.usize(..12) {
                0 | 1 if depth < 2 => {
                    self.groups += 1;
                    let number = self.groups;
                    self.operator("(");
                    self.alternatives(depth + 1, repeated || repeat);
                    self.operator(")");
                    if !repeated && !repeat && number <= 9 {
                        self.settled.push(number);
                    }
                }
                2 if !repeated && !repeat => self.out.push_str(pick(self.rng, ASSERTIONS)),
                3 | 8 | 9 if !repeated && !repeat && !self.settled.is_empty() => {
                    self.out
                        .push_str(&format!("\\{}", pick(self.rng, &self.settled)));
                }
                4..8 => self.out.push_str(pick(self.rng, BRACKETS)),
                _ => self.literal(),
            }
            if repeat {
                let repeat = pick(self.rng, REPEATS);
                self.operator(repeat);
            }
        }
        if !repeated && chance(self.rng, 8) {
            self.out.push('$');
        }
    }
}

fn pattern(rng: &mut Rng, flavor: &Flavor, syntax: &str) -> String {
    if chance(rng, 40) {
        return String::new();
    } else if syntax == "-F" {
        return (0..rng.usize(1..5))
            .map(|_| flavor.character(rng))
            .collect();
    }
    let mut writer = Writer {
        rng,
        flavor,
        extended: syntax == "-E",
        out: String::new(),
        groups: 0,
        settled: Vec::new(),
    };
    writer.alternatives(0, false);
    if chance(writer.rng, 60) {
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
        let patterns: Vec<String> = (0..count).map(|_| pattern(rng, flavor, syntax)).collect();
        let mut arguments: Vec<String> = vec![syntax.into()];
        for (rarity, spellings) in FLAGS {
            if chance(rng, *rarity) {
                arguments.push(pick(rng, spellings).into());
            }
        }
        // With both -w and -x, GNU grep takes the newline for a part of the match.
        if arguments
            .iter()
            .any(|flag| ["-x", "--line-regexp"].contains(&&flag[..]))
        {
            arguments.retain(|flag| !["-w", "--word"].contains(&&flag[..]));
        }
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

        let locale = pick(
            rng,
            &["C", "C.UTF-8", "C.UTF-8", "C.UTF-8", "POSIX", "xx_XX.UTF-8"],
        );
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
            _ => _ = compress(*part, &mut packed, &options).unwrap(),
        }
    }
    let name = ["plain", "zstd", "gzip"]
        .get(format)
        .map_or_else(|| format!("{options:?}"), ToString::to_string);
    (packed, format!("{name} in {} parts", parts.len()))
}

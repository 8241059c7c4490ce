//! `--include`, `--exclude` and `--exclude-dir`.

use crate::cli::grep::arguments::flags::Flag;
use crate::cli::grep::arguments::patterns::read_list;
use crate::glob::{self, regex, tails};
use crate::pattern::{Matcher, Pattern};

/// The globs in order.
pub(crate) struct Globs(Vec<Rule<Pattern>>);

/// Neighbours that came with the same flag, as patterns or as their matchers.
struct Rule<T> {
    flag: Flag,
    all: T,
    /// Those that hold a slash.
    of_paths: T,
}

impl Globs {
    pub(crate) fn new(given: &[(Flag, &[u8])], utf8: bool) -> Result<Globs, String> {
        let options = glob::options(utf8);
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
            let compile = |regexes: &[Vec<u8>]| {
                Pattern::new(regexes, &options).map_err(|error| error.to_string())
            };
            let all = compile(&regexes)?;
            regexes.retain(|regex| regex.contains(&b'/'));
            rules.push(Rule {
                flag: run[0].0,
                all,
                of_paths: compile(&regexes)?,
            });
        }
        Ok(Globs(rules))
    }

    pub(crate) fn filter(&self) -> Filter<'_> {
        let rules = self.0.iter().map(|rule| Rule {
            flag: rule.flag,
            all: rule.all.matcher(),
            of_paths: rule.of_paths.matcher(),
        });
        Filter(rules.collect())
    }
}

/// The last glob that matches decides. If none does, a file is skipped only when the first glob is
/// an `--include`.
pub(crate) struct Filter<'g>(Vec<Rule<Matcher<'g>>>);

#[derive(PartialEq, Eq)]
enum Decision {
    Searched,
    Excluded,
    NotIncluded,
}

impl Filter<'_> {
    /// A glob may match all of `name`, or what follows a slash in it.
    pub(crate) fn skips(&mut self, name: &[u8], is_directory: bool) -> bool {
        self.of_file(name, is_directory) != Decision::Searched
    }

    /// The same, but it takes a glob that matches.
    pub(crate) fn excludes(&mut self, name: &[u8], is_directory: bool) -> bool {
        self.of_file(name, is_directory) == Decision::Excluded
    }

    /// Only a glob with a slash sees more of a member's path than the last name.
    pub(crate) fn skips_member(&mut self, path: &[u8]) -> bool {
        !self.0.is_empty() && self.of_member(path, false) != Decision::Searched
    }

    /// Whether a glob excludes the member, or a directory that it is in.
    pub(crate) fn excludes_member(&mut self, path: &[u8]) -> bool {
        let directories = memchr::memchr_iter(b'/', path).map(|slash| (&path[..slash], true));
        let mut named = directories
            .filter(|(path, _)| !matches!(path, [] | [b'.']))
            .chain([(path, false)]);
        !self.0.is_empty()
            && named.any(|(path, is_directory)| {
                self.of_member(path, is_directory) == Decision::Excluded
            })
    }

    fn of_file(&mut self, name: &[u8], is_directory: bool) -> Decision {
        self.decide(is_directory, |rule| {
            tails(name).any(|tail| rule.all.is_match(tail))
        })
    }

    fn of_member(&mut self, path: &[u8], is_directory: bool) -> Decision {
        let name = tails(path).last().unwrap_or(path);
        self.decide(is_directory, |rule| {
            rule.all.is_match(name) || tails(path).any(|tail| rule.of_paths.is_match(tail))
        })
    }

    fn decide(
        &mut self,
        is_directory: bool,
        mut matches: impl FnMut(&mut Rule<Matcher<'_>>) -> bool,
    ) -> Decision {
        let mut decision = Decision::Searched;
        let rules = self.0.iter_mut().rev();
        for rule in rules.filter(|rule| (rule.flag == Flag::ExcludeDir) == is_directory) {
            decision = match (matches(rule), rule.flag == Flag::Include) {
                (true, true) => return Decision::Searched,
                (true, false) => return Decision::Excluded,
                (false, true) => Decision::NotIncluded,
                (false, false) => Decision::Searched,
            };
        }
        decision
    }
}

pub(crate) fn without_final_slashes(mut name: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = name
        && !rest.is_empty()
    {
        name = rest;
    }
    name
}

//! What the groups of a pattern have matched, once a match is known.

use std::ops::Range;

use super::automata::nfa::Nfa;
use super::matching::backtrack::Backtracker;
use super::perl::{Groups, Runner};
use super::syntax::parse;
use super::{Pattern, Syntax};

#[derive(Debug, Clone, Copy)]
pub(crate) enum GroupName<'a> {
    Number(usize),
    Name(&'a str),
}

/// One thread's. Each of several patterns counts its own groups.
pub(crate) struct GroupFinder<'p> {
    backtrackers: Vec<Backtracker<'p>>,
    runners: Vec<Runner<'p>>,
    found: Groups<'p>,
}

impl Pattern {
    pub(crate) fn group_finder(&self) -> GroupFinder<'_> {
        let wanted = || {
            self.clauses()
                .filter_map(|(clause, is_wanted)| is_wanted.then_some(clause))
        };
        let nfas = wanted().filter_map(Pattern::group_nfa);
        GroupFinder {
            backtrackers: nfas
                .map(|nfa| Backtracker::new(nfa, self.options.ignore_case))
                .collect(),
            runners: wanted()
                .flat_map(|clause| &clause.perl)
                .flat_map(|perl| perl.runners())
                .collect(),
            found: Groups::default(),
        }
    }

    fn group_nfa(&self) -> Option<&Nfa> {
        let build = || {
            matches!(self.options.syntax, Syntax::Basic | Syntax::Extended).then_some(())?;
            let tree = parse::parse(&self.strings, &self.options, true, &mut Vec::new()).ok()?;
            Some(Nfa::new(&tree, &self.options))
        };
        self.views.group_nfa.get_or_init(build).as_ref()
    }
}

impl GroupFinder<'_> {
    /// `span` is the first match in `line` from `from` on.
    pub(crate) fn find(&mut self, line: &[u8], from: usize, span: Range<usize>) {
        self.found.spans.clear();
        // With `--crlf`, a match may need the line to end before its CR.
        for line in [Some(line), line.strip_suffix(b"\r")].into_iter().flatten() {
            if let Some(spans) = self
                .backtrackers
                .iter_mut()
                .find_map(|it| it.groups(line, span.clone()))
            {
                return self.found.spans.extend(spans);
            }
            for runner in &mut self.runners {
                runner.begin(line);
                let found = runner.groups(line, from.min(line.len()));
                if let Some(found) = found.filter(|found| found.spans[0].as_ref() == Some(&span)) {
                    return self.found = found;
                }
            }
        }
    }

    pub(crate) fn group(&self, name: GroupName<'_>) -> Option<Range<usize>> {
        let number = match name {
            GroupName::Number(number) => number,
            GroupName::Name(name) => self
                .found
                .names
                .iter()
                .position(|known| known.as_deref() == Some(name))?,
        };
        self.found.spans.get(number)?.clone()
    }
}

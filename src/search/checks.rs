//! Which options do not go together.

use super::options::{Encoding, Error, Options};
use crate::pattern::{Pattern, Syntax};

pub(super) fn check(pattern: &Pattern, options: &Options) -> Result<(), Error> {
    if let Encoding::Label(label) = &options.encoding
        && encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).is_none()
    {
        return Err(Error::UnknownEncoding(label.clone()));
    }
    let (given, occurrences) = (pattern.options(), options.occurrences);
    let is_loose =
        given.ignore_case || given.whole_word || given.whole_line || given.max_errors > 0;
    let by_line = options.invert || options.line_numbers || options.before > 0 || options.after > 0;
    let by_time = options.time.has_window() || options.line_times;
    let cause = if (options.shard).is_some_and(|(number, count)| number == 0 || number > count) {
        "a shard is K/N, with K from 1 to N"
    } else if options.shard.is_some() && options.blocks.is_some() {
        "a search takes a shard or a range of blocks, not both"
    } else if options.is_of_part() && occurrences {
        "--occurrences cannot be split into shards"
    } else if options.is_of_part() && given.null_data && options.line_numbers {
        "a shard cannot number the records of -z: archives count newlines"
    } else if given.null_data && options.fields.wants().number {
        "a condition on _number does not go with -z: archives count newlines"
    } else if occurrences && (options.fields.has_conditions() || options.shown.is_some()) {
        "--occurrences reports offsets, not lines: it does not go with --where, --separator or --fields"
    } else if occurrences && given.syntax != Syntax::Fixed {
        "--occurrences needs fixed strings: add -F"
    } else if occurrences && is_loose {
        "--occurrences finds exact strings: it does not go with -i, -w, -x or --max-errors"
    } else if occurrences && by_line {
        "--occurrences reports offsets, not lines: it does not go with -v, -n or context"
    } else if occurrences && (by_time || options.records.is_some() || options.tail.is_some()) {
        "--occurrences reports offsets, not lines: it does not go with --since, --until, --records, --tail or --merge"
    } else if occurrences && pattern.strings().iter().any(Vec::is_empty) {
        "--occurrences cannot look for an empty pattern"
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(cause))
}

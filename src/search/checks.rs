//! Which options do not go together.

use super::options::{Encoding, Error, Options};
use crate::pattern::{Pattern, Syntax};

pub(super) fn check(pattern: &Pattern, options: &Options) -> Result<(), Error> {
    let refuse = |refused: bool, cause| {
        if refused {
            Err(Error::Unsupported(cause))
        } else {
            Ok(())
        }
    };
    if let Encoding::Label(label) = &options.encoding
        && encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).is_none()
    {
        return Err(Error::UnknownEncoding(label.clone()));
    }
    let given = pattern.options();
    let has_context = options.before > 0 || options.after > 0;
    if let Some((number, count)) = options.shard {
        refuse(
            number == 0 || number > count,
            "a shard is K/N, with K from 1 to N",
        )?;
        refuse(
            options.blocks.is_some(),
            "a search takes a shard or a range of blocks, not both",
        )?;
    }
    if options.is_of_part() {
        refuse(
            options.occurrences,
            "--occurrences cannot be split into shards",
        )?;
        refuse(
            given.null_data && options.line_numbers,
            "a shard cannot number the records of -z: archives count newlines",
        )?;
    }
    if options.occurrences {
        refuse(
            given.syntax != Syntax::Fixed,
            "--occurrences needs fixed strings: add -F",
        )?;
        let loose =
            given.ignore_case || given.whole_word || given.whole_line || given.max_errors > 0;
        refuse(
            loose,
            "--occurrences finds exact strings: it does not go with -i, -w, -x or --max-errors",
        )?;
        let by_line = options.invert || options.line_numbers || has_context;
        refuse(
            by_line,
            "--occurrences reports offsets, not lines: it does not go with -v, -n or context",
        )?;
        let by_time = options.time.has_window() || options.line_times;
        refuse(
            by_time || options.records.is_some() || options.tail.is_some(),
            "--occurrences reports offsets, not lines: it does not go with --since, --until, --records, --tail or --merge",
        )?;
        refuse(
            pattern.strings().iter().any(Vec::is_empty),
            "--occurrences cannot look for an empty pattern",
        )?;
    }
    Ok(())
}

//! The keys under which a line's time stands, as data. docs/time.md lists them.
//!
//! Keys are compared by their letters and digits alone, in any case: `@timestamp` is `TimeStamp`.
//! A change here changes the rule: see `range::RULE`.

/// Of several keys in a line, the one of the lowest rank is taken.
pub(super) type Rank = u8;

/// For each rank, what its keys tell, and the keys.
#[rustfmt::skip]
pub(in crate::time) const KEYS: [(&str, &[&str]); 4] = [
    ("when the line was written", &[
        "time", "timestamp", "ts", "t", "datetime", "asctime", "eventTime", "eventTimestamp",
        "logTime", "logTimestamp", "logDate", "__REALTIME_TIMESTAMP", "timeUnixNano", "timeMillis",
        "timestampMs", "timeMs", "tsMs", "timestampNs", "timestampUtc", "timeUtc", "timeNano", "epoch",
        "instant", "unixTime", "isoDate", "isoTimestamp", "time_local", "time_iso8601", "localTime",
        "TimeCreated", "SystemTime", "TimeGenerated", "stageTimestamp", "written_at", "logged_at", "dt",
        "timestampMillis", "timestampNanos", "epochMillis", "unixTimestamp", "eventTimeUtc", "log_ts", "event_ts",
    ]),
    ("when the event happened or was taken in", &[
        "date", "UtcTime", "observedTimeUnixNano", "observedTimestamp", "receiveTimestamp",
        "requestReceivedTimestamp", "received_at", "occurred_at", "recorded_at", "eventDate",
        "activityDateTime", "published", "lastTimestamp", "requestTime", "devTime", "rt", "msec",
        "millis", "when", "at", "TimeWritten", "EventReceivedTime", "ingestionTime",
    ]),
    ("when it ended", &[
        "Finish Time", "Completion Time", "endTime", "endTimeUnixNano", "EdgeEndTimestamp",
    ]),
    ("when it began", &[
        "Launch Time", "Submission Time", "startTime", "startTimeUnixNano", "StartUTC",
        "EdgeStartTimestamp", "startedDateTime", "created", "created_at", "createdDateTime", "CreationTime",
    ]),
];

/// A value that opens an object under one of these belongs to that object's own key, as in
/// `"t":{"$date":...}`.
pub(in crate::time) const WRAPPERS: &[&str] = &[
    "$date",
    "$numberLong",
    "seconds",
    "epochSecond",
    "secs_since_epoch",
    "#attributes",
    "SystemTime",
    "value",
];

/// A key's letters and digits, as the digits of a number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(u128);

const BASE: u128 = 37;
/// More would not fit the number.
const MOST_LETTERS: usize = 24;
const SLOTS: usize = 256;

/// For each byte: 0 if it is passed over, and `BASE` if no key holds it.
const DIGITS: [u8; 256] = {
    let (mut digits, mut byte) = ([0; 256], 0);
    while byte < digits.len() {
        digits[byte] = match (byte as u8).to_ascii_lowercase() {
            letter @ b'a'..=b'z' => letter - b'a' + 1,
            digit @ b'0'..=b'9' => digit - b'0' + 27,
            b'_' | b'-' | b' ' | b'@' | b'$' | b'#' | b'.' => 0,
            _ => BASE as u8,
        };
        byte += 1;
    }
    digits
};

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    rank: Option<Rank>,
    is_wrapper: bool,
}

/// A hash table with linear probing.
static ENTRIES: [Entry; SLOTS] = {
    let mut entries = [Entry {
        key: Key::NONE,
        rank: None,
        is_wrapper: false,
    }; SLOTS];
    let mut list = 0;
    while list <= KEYS.len() {
        let names = if list < KEYS.len() {
            KEYS[list].1
        } else {
            WRAPPERS
        };
        let mut index = 0;
        while index < names.len() {
            let key = Key::new(names[index].as_bytes());
            assert!(key.0 != Key::NONE.0);
            let slot = key.slot_in(&entries);
            entries[slot].key = key;
            match list < KEYS.len() {
                true => entries[slot].rank = Some(list as Rank),
                false => entries[slot].is_wrapper = true,
            }
            index += 1;
        }
        list += 1;
    }
    entries
};

impl Key {
    const NONE: Key = Key(0);

    pub(super) const fn new(mut name: &[u8]) -> Key {
        let (mut number, mut letters) = (0, 0);
        while let [byte, rest @ ..] = name {
            name = rest;
            let digit = DIGITS[*byte as usize];
            if digit == 0 {
                continue;
            } else if digit == BASE as u8 || letters == MOST_LETTERS {
                return Key::NONE;
            }
            (number, letters) = (number * BASE + digit as u128, letters + 1);
        }
        Key(number)
    }

    /// Its own slot, or an empty one.
    const fn slot_in(self, entries: &[Entry; SLOTS]) -> usize {
        let mut slot = ((self.0 as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize;
        while entries[slot].key.0 != self.0 && entries[slot].key.0 != Key::NONE.0 {
            slot = (slot + 1) % SLOTS;
        }
        slot
    }

    /// `None` unless it is a time key.
    pub(super) fn rank(self) -> Option<Rank> {
        ENTRIES[self.slot_in(&ENTRIES)].rank
    }

    pub(super) fn is_wrapper(self) -> bool {
        ENTRIES[self.slot_in(&ENTRIES)].is_wrapper
    }
}

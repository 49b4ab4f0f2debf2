/* How a model says what has gone wrong.
 *
 * check.sh replays the steps that led to a fault, and only then does printf print. A hidden variable is
 * no part of the state, so it costs nothing in the search; but in the replay it is exact, and so can
 * tell the story. */

#define require(condition, ...) \
  if :: !(condition) -> printf("fault: " ); printf(__VA_ARGS__); printf("\n"); assert(false) :: else fi

/* The built-in plans' symbols are not exported. A library that is built from a copy of their source
   has the same names, and would otherwise run their code in place of its own. That
   includes the toolkit's templates, wherever a plan's name is an argument. */
{
  local: *5plans*;
};

#include "vm/natives/natives.h"

namespace kelpie::vm {

Natives AllNatives() {
  Natives natives;
  AddArrayNatives(natives);
  AddChannelNatives(natives);
  AddClassLoaderNatives(natives);
  AddClassNatives(natives);
  AddFileNatives(natives);
  AddFileSystemNatives(natives);
  AddKelpieNatives(natives);
  AddManagementNatives(natives);
  AddMathNatives(natives);
  AddMethodHandleNatives(natives);
  AddObjectNatives(natives);
  AddProcessNatives(natives);
  AddPropertyNatives(natives);
  AddReflectionNatives(natives);
  AddStackNatives(natives);
  AddStreamNatives(natives);
  AddSystemNatives(natives);
  AddThreadNatives(natives);
  AddUnsafeNatives(natives);
  AddZipNatives(natives);
  return natives;
}

}  // namespace kelpie::vm

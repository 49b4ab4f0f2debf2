#include "vm/natives/natives.h"

#include "vm/natives/poller.h"

namespace kelpie::vm {

Natives AllNatives() {
  poller::RaiseLimit();
  Natives natives;
  AddArrayNatives(natives);
  AddChannelNatives(natives);
  AddClassLoaderNatives(natives);
  AddClassNatives(natives);
  AddFileNatives(natives);
  AddFileSystemNatives(natives);
  AddInetNatives(natives);
  AddKelpieNatives(natives);
  AddManagementNatives(natives);
  AddMathNatives(natives);
  AddMemoryBeanNatives(natives);
  AddMethodHandleNatives(natives);
  AddObjectNatives(natives);
  AddProcessNatives(natives);
  AddProcessTableNatives(natives);
  AddPropertyNatives(natives);
  AddReflectionNatives(natives);
  AddRefusals(natives);
  AddSelectorNatives(natives);
  AddSocketNatives(natives);
  AddSocketOptionNatives(natives);
  AddStackNatives(natives);
  AddStreamNatives(natives);
  AddSystemBeanNatives(natives);
  AddSystemNatives(natives);
  AddThreadBeanNatives(natives);
  AddThreadNatives(natives);
  AddUnsafeNatives(natives);
  AddUserNatives(natives);
  AddZipNatives(natives);
  return natives;
}

}  // namespace kelpie::vm

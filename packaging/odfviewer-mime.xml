<?xml version="1.0" encoding="UTF-8"?>
<!-- Suffixes that mostly mean something else, such as .img, .mat and .txt, are not claimed. -->
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-odfviewer-scene">
    <comment>odfviewer scene</comment>
    <sub-class-of type="application/json"/>
    <icon name="odfviewer"/>
    <glob pattern="*.odfscene"/>
  </mime-type>
  <mime-type type="application/x-nifti">
    <comment>NIfTI image</comment>
    <glob pattern="*.nii"/>
  </mime-type>
  <mime-type type="application/x-nifti-gz">
    <comment>NIfTI image (compressed)</comment>
    <sub-class-of type="application/gzip"/>
    <glob pattern="*.nii.gz"/>
  </mime-type>
  <mime-type type="application/x-mrtrix">
    <comment>MRtrix image</comment>
    <!-- FrameMaker uses .mif too. -->
    <magic priority="60">
      <match type="string" offset="0" value="mrtrix image"/>
    </magic>
    <glob pattern="*.mif"/>
    <glob pattern="*.mih"/>
  </mime-type>
  <mime-type type="application/x-mrtrix-gz">
    <comment>MRtrix image (compressed)</comment>
    <sub-class-of type="application/gzip"/>
    <glob pattern="*.mif.gz"/>
  </mime-type>
  <mime-type type="application/x-dipy-pam">
    <comment>DIPY peaks and metrics</comment>
    <glob pattern="*.pam5"/>
  </mime-type>
  <mime-type type="application/x-dsi-studio">
    <comment>DSI Studio scan or ODFs</comment>
    <sub-class-of type="application/gzip"/>
    <glob pattern="*.src.gz"/>
    <glob pattern="*.fib.gz"/>
  </mime-type>
</mime-info>
